"""A job's report: checked first, fed by the filling pass, and written last."""

import math
import os
from pathlib import Path

from evenfill import _core
from evenfill._columns.job import Job
from evenfill._columns.numbers import Batch, Floats
from evenfill._display.picture import Picture
from evenfill._display.plots import require_matplotlib
from evenfill._errors import InputError
from evenfill._io.storage.paths import PathLike, local
from evenfill._io.storage.publish import check_writable, replacing
from evenfill._io.storage.s3 import is_remote
from evenfill._report.curve import Sample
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

    def __init__(self, job: Job, cuts: _core.Cuts, summary: Summary) -> None:
        self._job, self._summary, self._profile = job, summary, _core.Profile()
        self._sample = None if job.is_many else Sample(job)
        self._edges: list[float] | None = None
        # At a level of 0 the boundary gets nothing, and is simply left out.
        if 0 < summary.level < math.inf and (cut := cuts.to_plain()[0]) is not None:
            self._edges = cut["edges"]

    def add(self, batch: Batch, allocation: Floats, groups: Floats) -> None:
        """Take in a batch that has been filled."""
        # A boundary row that the level covers gets its cap, so only its group tells it apart.
        edges = self._edges
        marks = None if edges is None else (groups >= edges[0]) & (groups <= edges[1])
        rows = batch["value"], batch["cost"], batch["cap"], self._job.settings.whole_units
        self._profile.add(rows, allocation, marks)
        if self._sample is not None:
            self._sample.add(batch, groups)

    def write(self, path: Path, outcomes: Outcomes) -> None:
        """Publish the page, and leave its picture on the summary."""
        from evenfill._report.page import page

        summary = self._summary
        summary._picture = picture = Picture.of(self._profile, summary.price)
        curve = None if self._sample is None else self._sample.curve(summary)
        text = page(self._job, summary, picture, curve, outcomes)
        with replacing(path) as draft:
            draft.write_text(text, encoding="utf-8")
