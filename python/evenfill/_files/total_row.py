"""A last row that totals the others, which would take as much of the budget as all of them."""

import re

import polars as pl

from evenfill._errors import InputError
from evenfill._files.grid import Grid
from evenfill._files.spelling import looks_numeric
from evenfill._files.table import note

_LABEL = re.compile(
    r"\W*(?:grand |sub-?|overall )?(?:total(?:s|e|es|t| général| general)?|sum|summe|summa|suma"
    r"|soma|somme|gesamt(?:summe|ergebnis)?|insgesamt|totaal|razem|ogółem|celkem|итого|всего"
    r"|合计|合計|总计|합계)\b(?P<more>.*\w)?",
    re.IGNORECASE,
)
# A total of rounded figures is only near their sum.
_ROUNDING, _EXACT = 5e-3, 1e-9


def settle_total(grid: Grid, choice: str | None) -> None:
    """Drop such a row or refuse it."""
    # An output has been through this already.
    if choice == "keep" or any(name.endswith("allocated_cost") for name in grid.sample.columns):
        return
    row = _find(grid)
    if row is None:
        if choice:
            note(f"no row of {grid.name} totals the others, so none is dropped")
        return
    if choice is None:
        raise InputError(
            f"{grid.place(row)} looks like a total of the rows above it",
            'leave it out with total_row="drop", or treat it as a row with total_row="keep"',
        )
    grid.dropped = row
    grid.frame = (
        grid.frame.filter(pl.int_range(pl.len()) != row)
        if grid.is_whole
        else (grid.frame.with_row_index("\x1f").filter(pl.col("\x1f") != row).drop("\x1f"))
    )
    grid.sample = grid.frame.collect() if grid.is_whole else grid.sample


def _find(grid: Grid) -> int | None:
    # Footnotes may follow it.
    for back, cells in enumerate(reversed(grid.last_rows().rows(named=True)), 1):
        if names := [name for name, cell in cells.items() if cell and looks_numeric(cell)]:
            if not _is_total(grid, cells, names, back):
                return None
            return int(grid.frame.select(pl.len()).collect().item()) - back
    return None


def _is_total(grid: Grid, cells: dict[str, str | None], names: list[str], back: int) -> bool:
    above = grid.sample.head(-back)
    labels = {n: found for n, cell in cells.items() if cell and (found := _LABEL.match(cell))}
    # A word that other rows have too is a category, or a firm's name.
    labels = {name: found for name, found in labels.items() if cells[name] not in above[name]}
    if above.is_empty():
        return False
    if any(not found["more"] for found in labels.values()):
        return True
    has_gap = any(
        not (cells[name] or "").strip() and not above[name].null_count() for name in above.columns
    )
    is_marked = bool(labels) or has_gap
    numbers = [grid.number(n, mark).alias(f"{mark}{n}") for n in names for mark in ".,"]
    last = pl.DataFrame([cells], dict.fromkeys(cells, pl.String)).select(numbers).row(0, named=True)
    seen = above.select(numbers)
    if not grid.is_whole:
        # A sum over a large file dwarfs any one cell, so ordinary rows cost no pass.
        large = [c.name for c in seen if abs(last[c.name] or 0) > 100 * _largest(c)]
        if not large:
            return False
        sums = grid.frame.select(numbers).select(pl.all().sum()).collect().row(0, named=True)
        sums = {key: sums[key] - last[key] for key in large}
    else:
        sums = {c.name: c.sum() for c in seen if (c != 0).sum() >= 2}
    slack = _ROUNDING if is_marked or above.height >= 10 else _EXACT
    summed = {
        key[1:]
        for key, total in sums.items()
        if last[key] and abs(total - last[key]) <= slack * abs(last[key])
    }
    if is_marked:
        return bool(summed)
    # Among a few small integers, one sum is easily chance.
    return len(summed) >= (1 if above.height >= 10 else 2) and above.height >= 3


def _largest(cells: pl.Series) -> float:
    largest = cells.abs().max()
    return largest if isinstance(largest, float) else 0.0
