"""Which decimal mark a column has, by all of its cells."""

from collections.abc import Sequence
from functools import reduce

import polars as pl

from evenfill._errors import InputError, note, shown
from evenfill._io.text.grid import Grid
from evenfill._io.text.spelling import Evidence, number, weigh

Column = tuple[Grid, str]


def detect_decimal(name: str, columns: Sequence[Column]) -> str | None:
    """The mark of a column that goes through several files. Odd spellings get a note."""
    marks: dict[str | None, str] = {}
    examples, currencies = [], dict[str, str]()
    evidence, has_guess = _weighed(columns), False
    # Only a file with cells in doubt has its other columns looked at.
    unsure = [
        c for c, own in zip(columns, evidence, strict=True) if own.doubtful and not own.vouched
    ]
    others = _file_marks([grid for grid, _ in unsure])
    for (grid, own), found in zip(columns, evidence, strict=True):
        mark = _settled(grid, own, found, others[grid]) if grid in others else found.vouched
        if mark or found.doubtful:
            marks[mark or "."] = grid.name
        if len(found.currencies) > 1:
            problem = f"{name} in {grid.name} mixes {' and '.join(sorted(found.currencies))}"
            first = max(_first(grid, own, sign, False) for sign in found.currencies)
            place = grid.place_of_kept(first, own)
            raise InputError(f"{problem}, as at {place}", "give all amounts in one currency")
        currencies |= dict.fromkeys(found.currencies, grid.name)
        example = found.adorned or found.doubtful
        # A sheet may keep 12.000 as text because its author meant thousands.
        is_guess = mark is None and not grid.separator and bool(found.doubtful)
        has_guess |= is_guess
        if example and (found.adorned or "," in example or mark == "," or is_guess):
            examples.append((example, mark))
    if len(currencies) > 1:
        told = [f"{sign} in {path}" for sign, path in currencies.items()]
        raise InputError(f"{name} has {' but '.join(told[:2])}", "give all amounts in one currency")
    if len(marks) > 1:
        problem = f"{name} has decimal points in {marks['.']} but commas in {marks[',']}"
        raise InputError(problem, "save the files with the same settings")
    mark = next(iter(marks), None)
    told = ["the decimal mark is a comma"] * (mark == ",")
    for example, own_mark in examples:
        if (read := pl.select(number(pl.lit(example), own_mark)).item()) is not None:
            told.append(f"{shown(example)} is read as {read:.15g}")
            if has_guess:
                told[-1] += ': if the point parts thousands, say so with decimal=","'
            break
    if told:
        note(f"in {name}, {', and '.join(told)}")
    return mark


def _weighed(columns: Sequence[Column]) -> list[Evidence]:
    found = weigh([_written(grid, name, grid.sample) for grid, name in columns])
    for i, (grid, name) in enumerate(columns):
        if grid.is_whole or name in grid.survey.integers:
            continue
        if name not in grid.survey.plain or not found[i].vouched:
            parts = (weigh([_written(grid, name, rows)])[0] for rows in grid.batches([name]))
            found[i] = reduce(Evidence.merged, parts)
    return found


def _written(grid: Grid, name: str, rows: pl.DataFrame) -> pl.Series:
    return rows[name] if grid.separator else rows.select(grid.written(name)).to_series()


def _file_marks(grids: Sequence[Grid]) -> dict[Grid, set[str]]:
    """The decimal marks that each file's columns of numbers vouch for."""
    columns = [(grid, name) for grid in grids for name in grid.sample.columns]
    if any(not grid.is_whole for grid in grids):
        first = weigh([_written(grid, name, grid.sample) for grid, name in columns])
        columns = [c for c, f in zip(columns, first, strict=True) if f.is_numeric or not f.filled]
    marks: dict[Grid, set[str]] = {grid: set() for grid in grids}
    for (grid, _), found in zip(columns, _weighed(columns), strict=True):
        if found.is_numeric and found.vouched:
            marks[grid].add(found.vouched)
    return marks


def _settled(grid: Grid, name: str, own: Evidence, marks: set[str]) -> str | None:
    """The mark of a column whose own cells leave it open."""
    has_comma = "," in str(own.doubtful)
    # Between commas, a stray `"1,5"` elsewhere is too little to make 1.234 a thousand.
    if len(marks) == 1 and (has_comma or marks == {"."} or grid.separator != ","):
        return next(iter(marks))
    if not has_comma and not marks and grid.separator != ";":
        return None
    # Those who write these signs in front group with commas, and seldom pay in thousandths.
    is_grouped = str(own.doubtful).lstrip("-( ").startswith(("£", "$", "¥", "₹"))
    if is_grouped and has_comma and not marks and grid.separator != ";":
        return "."
    place = grid.place_of_kept(_first(grid, name, str(own.doubtful), True), name)
    raise InputError(
        f"{name} is {shown(own.doubtful)} at {place}, and "
        "nothing settles whether that mark is for decimals or thousands",
        'give the decimal mark with decimal="," or with decimal="."',
    )


def _first(grid: Grid, name: str, text: str, is_exact: bool) -> int:
    cells = grid.written(name)
    has_it = cells.eq(text) if is_exact else cells.str.contains(text, literal=True)
    return int(grid.frame.select(has_it.arg_true().first()).collect().item())
