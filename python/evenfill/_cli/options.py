"""Flags, each defined once. Their names are those of the Python arguments."""

import json
import re
from collections.abc import Callable
from typing import Any, TypeAlias, get_args

import click

from evenfill._errors import InputError, escaped, note, shown
from evenfill._limits import listed
from evenfill._options import DECLARED
from evenfill._quantities import is_bare_number, is_percentage, read_number
from evenfill._rules import DEFAULT_TOLERANCE, Bands, Cells, Labels, Quantiles, Rule, Smooth

Command: TypeAlias = Callable[..., Any]
Flags: TypeAlias = Callable[[Command], Command]


def _together(*flags: Flags) -> Flags:
    def apply(command: Command) -> Command:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return apply


def declared(*names: str) -> Flags:
    """The flags for these options that all interfaces share, or else for all of them."""
    flags = []
    for name in names or DECLARED:
        kind, option = DECLARED[name]
        shape: dict[str, Any] = {"is_flag": True}
        if option.least is not None:
            shape = {"type": int, "metavar": "N"}
        elif option.reader is not None:
            shape = {"metavar": "N"}
        elif kind is not bool:
            shape = {"type": click.Choice(get_args(kind))}
        default = "" if option.default is None or kind is bool else f"  [default: {option.default}]"
        flags.append(
            click.option(f"--{name.replace('_', '-')}", help=option.help + default, **shape)
        )
    return _together(*flags)


inputs = click.argument("source", metavar="INPUT...", nargs=-1, required=True)

budget = _together(
    click.option(
        "--budget",
        metavar="B",
        help="An amount (250000, £250k), or 40% of the cost of all that is worth funding. "
        "With --by, also north=20k,south=5k.",
    ),
    click.option("--budget-column", metavar="C", help="A column with the budget for each key."),
    click.option(
        "--by", metavar="C", multiple=True, help="Give each key of these columns its own budget."
    ),
)

columns = _together(
    click.option("--value", metavar="X", help="Value per unit.  [default: value]"),
    click.option("--cost", metavar="X", help="Cost per unit.  [default: cost]"),
    click.option(
        "--cap", metavar="X", help="Most units per row, or inf.  [default: cap, or else 1]"
    ),
    click.option("--where", metavar="X", help="Take only the rows that meet this condition."),
)

roles = _together(
    click.option("--minimum", metavar="X", help="Units that a row gets first, whatever its value."),
    click.option("--weight", metavar="X", help="Share out in proportion to this, up to the caps."),
    click.option(
        "--one-of", metavar="C", multiple=True, help="Rows with one key here are alternatives."
    ),
    click.option(
        "--limit",
        "limits",
        metavar="TEXT",
        multiple=True,
        help="Such as '1 <= 20000' or 'floors: cost per region >= 10%'. It may be repeated.",
    ),
)

reading = _together(
    click.option(
        "--format",
        metavar="NAME",
        help="The input's: csv, tsv, jsonl, json, parquet, arrow, xlsx, ...  [default: its ending]",
    ),
    click.option("--sheet", metavar="NAME", help="A workbook's sheet, by name or number."),
    click.option("--decimal", metavar="MARK", help="Point (.) or comma (,).  [default: detected]"),
    click.option(
        "--separator", metavar="MARK", help="A character, tab or space.  [default: detected]"
    ),
    click.option("--encoding", metavar="NAME", help="Such as cp1250.  [default: detected]"),
    click.option(
        "--header-row",
        type=int,
        metavar="N",
        help="The line of column names, or 0 for none.  [default: detected]",
    ),
    click.option("--first-row", type=int, metavar="N", help="The line at which the data starts."),
    click.option("--last-row", type=int, metavar="N", help="The line at which the data ends."),
    click.option(
        "--total-row",
        type=click.Choice(["drop", "keep"]),
        help="What to do with rows that total others.  [default: stop]",
    ),
)
_READING = ["format", "sheet", "decimal", "separator", "encoding"]
_READING += ["header_row", "first_row", "last_row", "total_row"]

rules = _together(
    click.option(
        "--tolerance",
        metavar="T",
        help="How far apart ratios in a group may be: 0.05 or 5%. 0 is exact.  [default: 1%]",
    ),
    click.option(
        "--group-by",
        metavar="C",
        multiple=True,
        help="Treat rows with one label here as equals. For a budget each, use --by.",
    ),
    click.option(
        "--attributes", metavar="C", multiple=True, help="Group by grid cells over these columns."
    ),
    click.option(
        "--radius",
        metavar="R",
        multiple=True,
        help="Half a cell's width: one, or one per attribute.",
    ),
    click.option(
        "--smooth",
        metavar="T",
        is_flag=False,
        flag_value="",
        help="No groups: shares rise smoothly over a tolerance, given here or by --tolerance.",
    ),
    click.option("--groups", type=int, metavar="M", help="Group into M parts of equal demand."),
    click.option("--group-size", type=int, metavar="K", help="Group into runs of K rows."),
)

method = _together(rules, declared())

key = click.option("--key", metavar="C", multiple=True, help="The columns that tell rows apart.")

storage = click.option(
    "--storage-option",
    "storage_options",
    metavar="KEY=VALUE",
    multiple=True,
    help="For s3:// paths.",
)

resources = _together(
    click.option("--memory-limit", metavar="SIZE", help="About how much to use.  [default: 500MB]"),
    click.option(
        "--cluster", metavar="ADDRESS", help="A Dask scheduler whose workers read and write."
    ),
    click.option(
        "--scratch",
        metavar="FOLDER",
        help="One that a cluster's machines share.  [default: the output's or the input's]",
    ),
    storage,
)

output = _together(
    click.option(
        "-o",
        "--output",
        metavar="PATH",
        help="A file (.parquet, .csv, .xlsx, ...), a folder ending in /, or - to pipe.",
    ),
    click.option(
        "--partition-by",
        metavar="C",
        multiple=True,
        help="Lay an output folder out by these columns.",
    ),
)

prefix = click.option("--prefix", metavar="TEXT", help="Put this before the added columns' names.")

as_json = click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON.")


_LARGE_LOSS = 0.2
_STOPS = {"budget", "budget_column", "target", "min_ratio", "limits"}


def given(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were used, as Python's arguments. The library's defaults hold for the rest."""
    used = {
        name: flag for name, flag in flags.items() if flag not in (None, ()) and flag is not False
    }
    if "budget" in used and "budget_column" in used:
        raise InputError("there are two budgets", "give either --budget or --budget-column")
    if "budget_column" in flags and not used.keys() & _STOPS:
        raise InputError(
            "nothing stops the spending",
            "give --budget, --budget-column, --target, --min-ratio or --limit",
        )
    if "budget_column" in used:
        from evenfill._columns.table import column

        used["budget"] = column(used.pop("budget_column"))
    for name in {"by", "key", "one_of", "partition_by", "tolerances"} & set(used):
        used[name] = listed(used[name])
    if "by" in used and "=" in str(flags.get("budget")):
        used["budget"] = _keyed(used["budget"], len(used["by"]))
    _note_bare_parts(used)
    if decimal := used.get("decimal"):
        for name in {"tolerance", "smooth", "noise"} & set(used):
            used[name] = used[name] and read_number(name, used[name], decimal)
        for name, (_, option) in DECLARED.items():
            if option.reader is not None and name in used:
                used[name] = option.reader(name, used[name], decimal)
    if settings := {name: used.pop(name) for name in _READING if name in used}:
        used["reading"] = settings
    if "storage_options" in used:
        used["storage_options"] = dict(pair.partition("=")[::2] for pair in used["storage_options"])
    if used.get("smooth") == "":
        used["smooth"] = used.pop("tolerance", DEFAULT_TOLERANCE)
    chosen = [name for name in _RULES if name in used]
    if len(chosen) > 1:
        one, other, *_ = (f"--{name.replace('_', '-')}" for name in chosen)
        raise InputError(f"{one} and {other} are two ways to group rows", "choose one")
    if ("attributes" in used) != ("radius" in used):
        raise InputError("--attributes and --radius go together", "give both")
    for name in chosen:
        used["rule"] = _RULES[name](used.pop(name), used)
    return used


def _keyed(text: str, width: int) -> dict[str, str]:
    """`north=20,000,south=5k`. Of the commas, only the last before a key parts two budgets."""
    if width > 1:
        raise InputError("--budget has keys, but --by has several columns", "use --budget-column")
    budgets: dict[str, str] = {}
    for pair in re.split(r",(?=[^,=]*=)", text):
        key, _, amount = (part.strip() for part in pair.rpartition("="))
        if key in budgets:
            raise InputError(f"--budget has the key {shown(key)} twice", "give each once")
        budgets[key] = amount
    return budgets


def _note_bare_parts(used: dict[str, Any]) -> None:
    """`--tolerance 5` is 500%."""
    for name in ("tolerance", "smooth", "inertia", "noise"):
        if not is_bare_number(text := used.get(name, "")) or is_percentage(text):
            continue
        if 1 <= (number := read_number(name, text, used.get("decimal"))) <= 100:
            note(f"--{name} {text} means {number:.0%}; for {number:g}%, write --{name} {number:g}%")


def note_surprises(summary: Any, arguments: dict[str, Any]) -> None:
    """A person at a terminal hears of more than a program does, such as a smaller loss."""
    from evenfill._columns.slips import note_loss

    text = str(arguments.get("budget"))
    if re.fullmatch(r"0?\.\d*[1-9]\d*", text) and summary.rows and not summary.full:
        note(f"--budget {text} is an amount; for a share, write --budget {100 * float(text):g}%")
    rule = arguments.get("rule", Bands())
    note_loss(summary.value, summary.optimum, _LARGE_LOSS, rule, arguments)


def _radii(used: dict[str, Any]) -> list[float]:
    decimal = used.get("reading", {}).get("decimal")
    return [read_number("radius", one, decimal) for one in listed(used.pop("radius"))]


_RULES: dict[str, Callable[[Any, dict[str, Any]], Rule]] = {
    "tolerance": lambda flag, _: Bands(flag),
    "smooth": lambda flag, _: Smooth(flag),
    "group_by": lambda flag, _: Labels(listed(flag)),
    "attributes": lambda flag, used: Cells(listed(flag), _radii(used)),
    "groups": lambda flag, _: Quantiles(groups=flag),
    "group_size": lambda flag, _: Quantiles(size=flag),
}


def show(summary: Any, as_json: bool, err: bool = False) -> None:
    """Print a summary for a person or for a program."""
    text = json.dumps(summary.to_dict(), indent=2, allow_nan=False) if as_json else summary
    click.echo("\n".join(map(escaped, str(text).split("\n"))), err=err)
