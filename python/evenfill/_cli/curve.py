"""`evenfill curve`."""

import json
import math
from typing import Any

import click

from evenfill._cli import options
from evenfill._cli.sections import Sectioned
from evenfill._display.text import as_table
from evenfill._errors import InputError, shown


@click.command(cls=Sectioned)
@options.inputs
@click.option(
    "--budgets",
    metavar="B",
    multiple=True,
    help="Those to try, such as 10k,20k,50%.  [default: 0%,5%,...,100%]",
)
@click.option("-o", "--output", metavar="FILE", help="Write the table: .csv, .xlsx, .parquet, ...")
@click.option("--plot", metavar="FILE", help="Draw value against budget: .png, .svg or .pdf.")
@options.columns
@options.roles
@options.reading
@options.rules
@options.declared("share", "on_missing", "must_choose", "min_ratio", "threads")
@options.resources
@click.option("--json", "as_json", is_flag=True, help="Print the table as JSON.")
def curve(
    source: tuple[str, ...],
    budgets: tuple[str, ...],
    output: str | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Show what each of several budgets would buy.

    For each budget: the value that `allocate` would reach, the optimum, and the price, which is the
    value of one more unit of money. A percentage is of the cost of all that is worth funding. Every
    row counts: an input that is too large for memory is solved once for each budget.

    \b
    Example:
      evenfill curve customers.parquet --value uplift --plot curve.png
    """
    from evenfill._api.curve import dataset_curve

    arguments = options.given(flags)
    wanted = _listed(budgets, flags["decimal"]) if budgets else None
    points = dataset_curve(
        source, output, budgets=wanted, plot=arguments.pop("plot", None), **arguments
    )
    if as_json:
        rows = [
            {name: x if x is not None and math.isfinite(x) else None for name, x in row.items()}
            for row in points.to_dicts()
        ]
        text = json.dumps({"points": rows}, indent=2, allow_nan=False)
    else:
        text = as_table(points)
        if points["value"].has_nulls():
            text += "\n\nA budget with no figures is too small for what must be funded."
    click.echo(text, err=output == "-")


def _listed(flags: tuple[str, ...], decimal: str | None) -> list[str]:
    """Commas part the budgets, unless they are decimal marks."""
    if decimal == ",":
        return list(flags)
    budgets = [part.strip() for flag in flags for part in flag.split(",")]
    for part in budgets:
        if len(part) > 1 and part[0] == "0" and part[1].isdigit():
            raise InputError(
                f"--budgets has {shown(part)}, since a comma starts the next budget",
                "write amounts without commas, such as 10000,20000 or 10k,20k",
            )
    return budgets
