"""Why a row or a choice got what it got under limits: by its value, less their prices."""

import math
from collections.abc import Sequence

import polars as pl

from evenfill import _core
from evenfill._analysis.run import Run
from evenfill._columns.keys import key_frame
from evenfill._columns.terms import private
from evenfill._display.text import figure, money, percent
from evenfill._errors import shown
from evenfill._results.limits import Line

# Prices are proven to this part, so less of a value than this is no worth either way.
_DUST = 1e-6
_MOST_OPTIONS = 4


class Charges:
    """The limits that bind on one row."""

    def __init__(
        self, row: pl.DataFrame, run: Run, lines: Sequence[Line], units: float = 1.0
    ) -> None:
        """All figures are for that many `units` of the row."""
        self.value: float = units * row[private("estimate" if run.blends else "value")][0]
        self.binding: list[tuple[Line, float]] = []
        """Each with what the row takes of it."""
        for line in _lines_of(row, [line for line in lines if line.charge]):
            if amount := row[private(f"amount {line.limit - 1}" if line.limit else "cost")][0]:
                self.binding.append((line, units * amount))

    @property
    def worth(self) -> float:
        """The value, less the price of what it takes."""
        worth = self.value - math.fsum(line.charge * amount for line, amount in self.binding)
        return 0.0 if abs(worth) <= _DUST * abs(self.value) else worth


def _lines_of(row: pl.DataFrame, lines: Sequence[Line]) -> list[Line]:
    """Those that the row counts toward: one for each limit."""
    keys: dict[int, str] = {}
    for limit in {line.limit for line in lines}:
        per = [row[name] for name in row.columns if name.startswith(private(f"per {limit - 1} "))]
        texts = [own[0] for own in _core.key_texts(key_frame(per))] if per else []
        keys[limit] = ", ".join("null" if own is None else own for own in texts)
    return [line for line in lines if (line.key or "") == keys[line.limit]]


def are_known(rows: pl.DataFrame, lines: Sequence[Line]) -> bool:
    """A record spells keys as the input did, and the output may have them in another type."""
    count = len({line.limit for line in lines})
    return count > 0 and all(len(_lines_of(row, lines)) == count for row in rows.iter_slices(1))


def prices(lines: Sequence[Line]) -> str:
    """Which limits bind, and what one more unit of each is worth."""
    told = [
        f"{_name(line)} ({'at least' if line.charge < 0 else 'at most'} "
        f"{figure(line.low if line.charge < 0 else line.high)}) binds, "
        f"and one {'unit less' if line.charge < 0 else 'more unit'} of it is worth "
        f"{figure(abs(line.charge))}"
        for line in dict.fromkeys(lines)
    ]
    if not told:
        return "No limit that it counts toward binds."
    return " ".join(f"{text[0].upper()}{text[1:]}." for text in told)


def _name(line: Line) -> str:
    name = f"the limit {shown(line.name)}" if line.limit else "the budget"
    return name if line.key is None else f"{name} for {shown(line.key)}"


def of_row(charges: Charges, part: float, run: Run) -> list[str]:
    """`part` is how much it got of its cap above its minimum."""
    told, worth = [prices([line for line, _ in charges.binding])], charges.worth
    net = f"So a unit of it is worth its value, {figure(worth)}"
    if charges.binding:
        taken = charges.value - worth
        net = (
            f"At those prices a unit of it {'takes' if taken >= 0 else 'frees'} room worth "
            f"{figure(abs(taken))}, so on balance it is worth {figure(worth)}"
        )
    if part >= 1 and worth > 0:
        return [*told, f"{net}: above 0, so it is funded."]
    if part <= 0 and worth < 0:
        return [*told, f"{net}: below 0, so it is not funded."]
    return [*told, f"{net}.", departure(run)]


def of_choice(options: Sequence[Charges], names: list[str], got: list[bool], run: Run) -> list[str]:
    """`got` says which options got anything."""
    told = [prices([line for option in options for line, _ in option.binding])]
    order = sorted(range(len(options)), key=lambda i: (-options[i].worth, names[i]))
    worths = [
        f"{names[i]} is worth {figure(options[i].worth)}"
        for place, i in enumerate(order)
        if place < _MOST_OPTIONS or got[i]
    ]
    told.append(f"Less the prices of the room that it takes, {', '.join(worths)}.")
    rule = "The option of most worth is taken"
    must = run.options["must_choose"]
    told.append(f"{rule}." if must else f"{rule}, if that is above 0.")
    wanted = order[:1] if must or options[order[0]].worth > 0 else []
    return told if wanted == [i for i in order if got[i]] else [*told, departure(run)]


def departure(run: Run) -> str:
    """Why an allocation need not follow the worth."""
    if run.favours_held:
        return held(run)
    if run.is_best:
        return "Whole units that keep every limit cannot always follow that worth."
    if run.is_whole:
        return "Close cases draw lots, and whole units are then changed until every limit holds."
    return "Close cases share the room that is left."


def held(run: Run) -> str:
    """How the last allocation bears on this one."""
    ways = []
    if inertia := run.options["inertia"]:
        ways.append(f"units that a row held count as worth {percent(inertia)} more")
    if (most := run.options["max_moved"]) is not None:
        ways.append(f"at most {money(*most)} may be taken from rows")
    return f"The run stays close to the last one: {' and '.join(ways)}."
