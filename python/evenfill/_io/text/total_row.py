"""Rows that total others, and would take as much of the budget as all of those."""

from collections.abc import Iterable, Iterator
from itertools import chain, compress, islice

import numpy as np
import polars as pl

from evenfill._errors import InputError, note
from evenfill._io.text.cells import Flags, Places, nameless
from evenfill._io.text.grid import Grid
from evenfill._io.text.sums import ROUNDING, Numbers, Sums, rough_numbers
from evenfill._io.text.suspects import LAST_ROWS, Label
from evenfill._io.text.verdict import judge

_NONE: Places = np.zeros(0, np.int64)
_MANY = 500


def refusal(place: str) -> InputError:
    """The error for a total that would be funded."""
    return InputError(
        f"{place} looks like a total of other rows",
        'leave out all totals with total_row="drop", or treat them as rows with total_row="keep"',
    )


def settle_totals(grid: Grid, choice: str | None) -> Places:
    """Drop them if that is the choice. Gives those that are left, and must not be funded."""
    totals, doubts = (_NONE, _NONE) if choice == "keep" else _find(grid)
    if len(doubts):
        _note_doubts(grid, doubts)
    if choice != "drop":
        return totals
    if len(totals):
        more = f" and {len(totals) - 1:,} more" if len(totals) > 1 else ""
        note(f"the total at {grid.place(int(totals[0]))}{more} {'are' if more else 'is'} left out")
        grid.drop_rows(totals)
    else:
        note(f"no row of {grid.name} totals others, so none is dropped")
    return _NONE


def _find(grid: Grid) -> tuple[Places, Places]:
    """The rows that are totals, and those that more likely are not."""
    # An output has been through this already.
    if grid.height < 2 or any(name.endswith("allocated_cost") for name in grid.sample.columns):
        return _NONE, _NONE
    suspects, may_group = grid.suspects, grid.separator == ";"
    if not (names := suspects.numeric):
        return _NONE, _NONE
    first = rough_numbers(pl.DataFrame([grid.sample[name] for name in names]), may_group)
    labels = pl.concat(suspects.labels) if suspects.labels else None
    gaps = [np.concatenate(own) for own in suspects.gaps.values()]
    gaps = [own for own in gaps if 0 < 2 * len(own) <= grid.height]
    if grid.spooled is None:
        large = _halves(first)
        if labels is None and not gaps and not len(large):
            return _NONE, _NONE
        columns = nameless(grid.sample).values()
        lone = (cells.is_null().arg_true() for cells in columns if cells.null_count() == 1)
        gaps += [own.to_numpy().astype(np.int64) for own in islice(lone, LAST_ROWS)]
        return _among(grid, [first], grid.height, labels, gaps, large)
    ready = set(names) & (grid.survey.integers if may_group else grid.survey.plain)
    batches: Iterator[Numbers]
    batches = (rough_numbers(rows, may_group) for rows in grid.spooled.batches(names, ready))
    large, named = _peaks(grid, first, may_group), _NONE
    if sum(map(len, gaps)) + (0 if labels is None else labels.height) > _MANY:
        # What is common, and no total in the first rows, is not worth a pass.
        start = next(batches)
        batches = chain([start], batches)
        early, _ = _among(grid, [start], len(start), labels, gaps, _NONE)
        gaps = [own for own in gaps if not _is_refuted(own, early, len(start))]
        if labels is not None:
            for kind in range(Label.CERTAIN):
                rows = labels.filter(label=kind)["row"].to_numpy()
                if _is_refuted(rows, early, len(start)):
                    named = np.union1d(named, rows) if kind >= Label.PREFIX else named
                    labels = labels.filter(pl.col("label") != kind)
    if (labels is None or labels.is_empty()) and not gaps and not len(large):
        return _NONE, named
    totals, doubts = _among(grid, batches, grid.height, labels, gaps, large)
    return totals, np.setdiff1d(np.union1d(doubts, named), totals)


def _is_refuted(rows: Places, totals: Places, height: int) -> bool:
    seen = rows[rows < height]
    return len(seen) >= 20 and 4 * int(np.isin(seen, totals).sum()) < len(seen)


def _among(
    grid: Grid,
    batches: Iterable[Numbers],
    height: int,
    labels: pl.DataFrame | None,
    gaps: list[Places],
    large: Places,
) -> tuple[Places, Places]:
    """The same, among the first `height` rows."""
    last = np.arange(max(height - LAST_ROWS, 0), height)
    labels = None if labels is None else labels.filter(pl.col("row") < height)
    labelled = _NONE if labels is None else labels["row"].to_numpy()
    places = np.unique(np.concatenate([labelled, *gaps, large, last]))
    places = places[places < height]
    label, is_repeated = _labels(grid, labels, places)
    flags = [np.isin(places, own) for own in gaps]
    totals, doubts = judge(Sums(batches, places, height), places, label, is_repeated, flags)
    return places[totals], places[doubts & ~totals]


def _note_doubts(grid: Grid, rows: Places) -> None:
    """Such a label may be a category or a name, so it is only pointed out."""
    more = f", like {len(rows) - 1:,} more," if len(rows) > 1 else ""
    note(
        f"{grid.place(int(rows[0]))}{more} may be a total, but counts as a row unless a "
        "condition leaves it out"
    )


def _halves(numbers: Numbers) -> Places:
    """The rows that are about half of a column's sum, or its largest."""
    size = np.abs(numbers)
    is_half = (np.abs(numbers.sum(axis=0) - 2 * numbers) <= ROUNDING * size) & (size > 0)
    # Among subtotals, the total of all is a third.
    is_third = (np.abs(numbers.sum(axis=0) - 3 * numbers) <= ROUNDING * size) & (size > 0)
    return np.flatnonzero((is_half | is_third).any(axis=(1, 2)))


def _peaks(grid: Grid, first: Numbers, may_group: bool) -> Places:
    """A sum over a large file dwarfs the usual cell, so ordinary rows cost no pass."""
    suspects = grid.suspects
    rows = {row: cells for _, row, cells in suspects.peaks.values()}
    rows |= enumerate(suspects.last, grid.height - len(suspects.last))
    places = sorted(rows)
    schema = dict.fromkeys(suspects.numeric, pl.String)
    chosen = pl.DataFrame([rows[row] for row in places], schema, orient="row")
    numbers = np.abs(rough_numbers(chosen, may_group))
    # A column of ids rises steadily, and its last rows are alike.
    least = numbers[-LAST_ROWS:].min(axis=0)
    usual = np.maximum(np.sort(np.abs(first), axis=0)[len(first) * 9 // 10], least)
    is_large = (numbers > min(100, grid.height / 10) * usual).any(axis=(1, 2))
    return np.array(list(compress(places, np.ravel(is_large))), np.int64)


def _labels(grid: Grid, labels: pl.DataFrame | None, places: Places) -> tuple[Places, Flags]:
    """Each row's surest label, and whether other rows have the very same."""
    label, is_repeated = np.zeros(len(places), np.int64), np.zeros(len(places), np.bool_)
    if labels is not None:
        # To the right of the numbers, such words are more likely a remark.
        names, suspects = grid.sample.columns, grid.suspects
        left = names[: max(names.index(suspects.numeric[-1]), 2)]
        is_name = pl.col("column").is_in([*left, *suspects.texts[:1]])
        is_remark = ~is_name & (pl.col("label") == int(Label.CERTAIN))
        labels = labels.with_columns(
            label=pl.when(is_remark).then(int(Label.PREFIX)).otherwise("label"),
            repeated=pl.struct("column", "text").is_duplicated(),
        )
        labels = labels.sort("label").unique("row", keep="last")
        at = np.searchsorted(places, labels["row"].to_numpy())
        label[at], is_repeated[at] = labels["label"].to_numpy(), labels["repeated"].to_numpy()
    return label, is_repeated
