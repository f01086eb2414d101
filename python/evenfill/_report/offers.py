"""How many choices took each offer."""

import threading
from collections.abc import Iterator

import polars as pl

from evenfill._columns.choices import choice_columns, choice_starts
from evenfill._columns.job import Job
from evenfill._columns.numbers import Batch, Floats
from evenfill._columns.terms import private
from evenfill._display.markup import Html, clipped, table
from evenfill._report.words import amount

# With more names than this they are no offers, and options are told by their place instead.
_MOST_NAMES, _MOST_PLACES = 50, 12
_SUMS = ("offered", "whole", "part", "spent", "value")


class Offers:
    """Watches whole choices being filled, from any threads."""

    def __init__(self, job: Job) -> None:
        self._job, self._lock, self.choices, self.served = job, threading.Lock(), 0, 0
        self._sums: dict[str, pl.DataFrame | None] = {"place": pl.DataFrame()}
        self._sums["name"] = None if job.request.offer is None else pl.DataFrame()

    def add(self, rows: pl.DataFrame, batch: Batch, allocation: Floats) -> None:
        """Take in some working columns, the same for the core, and what they got."""
        numbers = {role: batch[role] for role in ("value", "cost", "cap")}
        choice = choice_starts(rows[choice_columns(self._job)]).cum_sum()
        frame = pl.DataFrame({"choice": choice, "units": allocation}).with_columns(**numbers)
        if self._job.request.offer is not None:
            frame = frame.with_columns(name=rows[private("offer")].cast(pl.String))
        units, cap = pl.col("units").fill_nan(0), pl.col("cap")
        cap = cap.floor() if self._job.settings.whole_units else cap
        frame = frame.with_columns(
            place=(pl.col("cost") * cap).rank("dense").over("choice").clip(1, _MOST_PLACES),
            offered=1,
            whole=(units > 0) & (units >= cap),
            part=(units > 0) & (units < cap),
            spent=pl.when(units > 0).then(units * pl.col("cost")).otherwise(0),
            value=pl.when(units > 0).then(units * pl.col("value")).otherwise(0),
        ).cast(dict.fromkeys(_SUMS, pl.Float64))
        with self._lock:
            self.choices += frame["choice"].n_unique()
            self.served += frame.filter(units > 0)["choice"].n_unique()
            for by, sums in self._sums.items():
                if sums is not None:
                    both = pl.concat([sums, frame.select(by, *_SUMS)], how="diagonal")
                    sums = both.group_by(by).sum()
                    self._sums[by] = sums if sums.height <= _MOST_NAMES else None

    def section(self) -> Iterator[Html]:
        """The table."""
        by = "place" if self._sums["name"] is None else "name"
        if (sums := self._sums[by]) is None or sums.is_empty():
            return
        rows = (
            [_named(name), *(f"{count:,.0f}" for count in counts), amount(spent), amount(value)]
            for name, *counts, spent, value in sums.sort(by).iter_rows()
        )
        head = "Option" if by == "place" else clipped(str(self._job.request.offer), 60)
        heads = [head, "Offered to", "Got it", "Got part", "Spent", "Value"]
        kept = [
            i for i, own in enumerate(heads) if own != "Got part" or sums["part"].sum() or i == 0
        ]
        yield table([heads[i] for i in kept], ([row[i] for i in kept] for row in rows))


def _named(offer: str | int | None) -> str:
    if not isinstance(offer, int):
        return clipped("null" if offer is None else offer, 60)
    name = "The cheapest" if offer == 1 else f"Number {offer} by cost"
    return f"{name}, or dearer" if offer == _MOST_PLACES else name
