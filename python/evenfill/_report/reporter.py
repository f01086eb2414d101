"""A job's report: checked first, fed by the filling pass, and written last."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.choices import choice_columns, choice_starts
from evenfill._columns.job import Job
from evenfill._columns.numbers import Batch, Floats
from evenfill._columns.steps import stepped
from evenfill._display.picture import Picture
from evenfill._display.plots import require_matplotlib
from evenfill._errors import InputError
from evenfill._io.storage.paths import PathLike, local
from evenfill._io.storage.publish import check_writable, replacing
from evenfill._io.storage.s3 import is_remote
from evenfill._report.boundary import Boundary, is_ranking
from evenfill._report.curve import Sample
from evenfill._report.offers import Offers
from evenfill._results import Summary
from evenfill._results.outcomes import Outcomes


def checked_path(name: PathLike, has_cluster: bool) -> Path:
    """Raise now for whatever would stop the page from being written after the work is done."""
    require_matplotlib("a report")
    if has_cluster:
        raise InputError(
            "a report is gathered in one process, so it cannot be made on a cluster",
            "leave out the cluster or the report",
        )
    text = os.fspath(name)
    if is_remote(text):
        raise InputError(f"the report {text} is not a local file", "give a path on this machine")
    # No table has this ending, so a slip cannot overwrite an input or the output.
    if not text.lower().endswith((".html", ".htm")):
        raise InputError(f"the report {text} is a web page", "end its name in .html")
    check_writable(path := local(text))
    return path


class Reporter:
    """Watches rows being filled, from any threads, and then writes the page."""

    def __init__(self, job: Job, cuts: _core.Cuts, summary: Summary, outcomes: Outcomes) -> None:
        self._job, self._summary, self._profile = job, summary, _core.Profile()
        self._sample = None if job.is_many or job.settings.limits else Sample(job)
        self._offers = Offers(job) if job.choice_roles else None
        self._boundary = Boundary.of(job, cuts, outcomes)
        self._is_uncapped = False

    def add(self, rows: pl.DataFrame, batch: Batch, allocation: Floats, groups: Floats) -> None:
        """Take in some working columns, the same for the core, and what they got."""
        job, is_whole = self._job, self._job.settings.whole_units
        self._is_uncapped |= bool(np.isinf(batch["cap"]).any())
        if self._offers is not None:
            self._offers.add(rows, batch, allocation)
            numbers = choice_starts(rows[choice_columns(job)]).cum_sum()
            batch = batch | {"one_of instance": numbers.to_frame()}
        if job.settings.roles:
            # The rows of an instance that failed may be as bad as they like.
            if (is_solved := allocation == allocation).any() and not is_solved.all():
                batch = {role: _only(cells, is_solved) for role, cells in batch.items()}
                rows, allocation, groups = (_only(x, is_solved) for x in (rows, allocation, groups))
            elif not is_solved.any():
                return
            value, cost, cap, allocation = stepped(job.settings, batch).steps(allocation)
            weight = {"weight": batch["weight"]} if "weight" in batch else {}
            batch, is_whole = {"value": value, "cost": cost, "cap": cap} | weight, False
        marks = None
        if self._boundary is not None:
            marks = self._boundary.marks(rows, batch, allocation, groups)
        self._profile.add(
            (batch["value"], batch["cost"], batch["cap"], is_whole), allocation, marks
        )
        if self._sample is not None:
            self._sample.add(batch, groups, allocation)

    def write(self, path: Path, outcomes: Outcomes) -> None:
        """Publish the page, and leave its picture on the summary."""
        from evenfill._report.page import page

        summary = self._summary
        price = summary.price if is_ranking(self._job) else math.nan
        picture = replace(Picture.of(self._profile, price), is_uncapped=self._is_uncapped)
        summary._picture = picture
        curve = None if self._sample is None or self._is_uncapped else self._sample.curve(summary)
        winners = 0 if self._boundary is None else self._boundary.winners
        text = page(self._job, summary, picture, curve, outcomes, self._offers, winners)
        with replacing(path) as draft:
            draft.write_text(text, encoding="utf-8")


def _only(cells: Any, is_wanted: Any) -> Any:
    if isinstance(cells, pl.DataFrame):
        return cells.filter(is_wanted)
    return cells if isinstance(cells, float) else cells[is_wanted]
