"""A last row that totals the others, which would take as much of the budget as all of them."""

import re

import polars as pl

from evenfill._errors import InputError, note
from evenfill._io.text.grid import Grid
from evenfill._io.text.spelling import looks_numeric

_WORDS = (
    r"(?:grand |sub-?|overall )?(?:total(?:s|e|es|t| général| general)?|sum|summe|summa|suma"
    r"|soma|somme|gesamt(?:summe|ergebnis)?|insgesamt|totaal|razem|ogółem|celkem|итого|всего"
    r"|合计|合計|总计|합계)"
)
_LABEL = re.compile(rf"\W*{_WORDS}\b(?P<more>.*\w)?", re.IGNORECASE)
_STATISTIC = re.compile(
    r"\W*(?:average|avg|mean|median|min(?:imum)?|max(?:imum)?|count|mittelwert|moyenne)\W*",
    re.IGNORECASE,
)
_INDEX = "\x1f"
# A total of rounded figures is only near their sum.
_ROUNDING, _EXACT = 5e-3, 1e-9


def settle_total(grid: Grid, choice: str | None) -> None:
    """Drop such a row or refuse it."""
    # An output has been through this already.
    if choice == "keep" or any(name.endswith("allocated_cost") for name in grid.sample.columns):
        return
    rows = _find(grid)
    if rows and choice is None:
        raise InputError(
            f"{grid.place(rows[0])} looks like a total of the rows above it",
            'leave it out with total_row="drop", or treat it as a row with total_row="keep"',
        )
    _note_subtotals(grid, rows)
    if not rows:
        if choice:
            note(f"no last row of {grid.name} totals the others, so none is dropped")
        return
    grid.dropped = rows
    is_kept = ~pl.col(_INDEX).is_between(rows[0], rows[-1])
    grid.frame = grid.frame.with_row_index(_INDEX).filter(is_kept).drop(_INDEX)
    grid.sample = grid.frame.collect() if grid.is_whole else grid.sample


def _note_subtotals(grid: Grid, known: range) -> None:
    """Further up, such a label may be a category or a name, so it is only pointed out."""
    label = pl.coalesce(pl.all().str.extract(rf"(?i)^\s*({_WORDS})\W*$"))
    labels = grid.sample.select(label).to_series()
    for row in [row for row in labels.is_not_null().arg_true().head(2) if row not in known][:1]:
        note(
            f"{grid.place(row)} is labelled {labels[row]!r}, but counts as a row unless a "
            "condition leaves it out"
        )


def _find(grid: Grid) -> range:
    # Footnotes and averages may follow it.
    last = 0
    for back, cells in enumerate(reversed(grid.last_rows().rows(named=True)), 1):
        if names := [name for name, cell in cells.items() if cell and looks_numeric(cell)]:
            last = last or back
            if any(cell and _STATISTIC.fullmatch(cell) for cell in cells.values()):
                continue
            if not _is_total(grid, cells, names, back):
                break
            count = int(grid.frame.select(pl.len()).collect().item())
            return range(count - back, count - last + 1)
    return range(0)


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
