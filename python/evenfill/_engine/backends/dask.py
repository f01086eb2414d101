"""The same passes on a Dask cluster. Workers read and write; summaries come back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, cast

import numpy as np

from evenfill import _core
from evenfill._columns.job import Job
from evenfill._columns.numbers import Floats
from evenfill._columns.separable import check_separable
from evenfill._engine.fill import Filling, Fitted
from evenfill._engine.passes import feed_batches, solve_single
from evenfill._engine.progress import Progress
from evenfill._errors import InputError, missing_extra
from evenfill._io.read.failures import explained
from evenfill._io.read.parquet import ParquetTable, Piece
from evenfill._io.write.folder import Draft, drafting
from evenfill._io.write.output import Output, parquet_options
from evenfill._tagging import Tagger

# Several tasks per thread even out the work; a limit on their rows bounds the cost of losing one.
_TASKS_PER_THREAD, _MOST_TASK_ROWS = 4, 50_000_000
# The rows that all workers together may send on the chance that those are all that matter.
_SPECULATIVE_ROWS = 4096


def check_supported(job: Job, output: Output | None) -> None:
    """Raise for what would need rows to move between machines."""
    needs = {
        "several instances": job.is_many,
        "a budget in a column": job.budget is None,
        "matching with previous": job.earlier is not None,
        "input other than Parquet files": not isinstance(job.selection.table, ParquetTable),
    }
    for what in (what for what, needed in needs.items() if needed):
        raise InputError(f"a cluster cannot do {what}", "leave out the cluster")
    check_separable(job, "a worker")
    if output is not None and not output.is_folder:
        raise InputError(
            "each of a cluster's workers writes its own parts", "end the output's path in /"
        )


@contextmanager
def connected(cluster: Any) -> Iterator[Any]:
    """A client for an address, a Dask cluster or a client."""
    try:
        import distributed
    except ImportError as error:
        raise missing_extra("a cluster", "dask") from error
    if isinstance(cluster, distributed.Client):
        yield cluster
        return
    try:
        client = distributed.Client(cluster, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (TypeError, ValueError) as error:
        raise InputError(
            f"cluster is {cluster!r}", "give an address such as tcp://host:8786"
        ) from error
    with client:
        yield client


class Cluster:
    """One job on a client's workers."""

    def __init__(self, client: Any, job: Job, request: dict[str, Any], progress: Progress) -> None:
        table = cast(ParquetTable, job.selection.table)
        self._client, self._job, self._request, self._progress = client, job, request, progress
        if not (threads := sum(client.nthreads().values())):
            raise InputError("the cluster has no workers", "start some with dask worker ADDRESS")
        self._pieces = list(
            table.pieces(min(table.count() // (_TASKS_PER_THREAD * threads) + 1, _MOST_TASK_ROWS))
        )
        self._examples: list[list[Any]] | None = None

    def _map(self, title: str, task: Callable[..., Any], *arguments: Any) -> Iterator[Any]:
        """The results in the pieces' order, which makes the first bad row the one reported."""
        run = partial(_on_worker, _core.VERSION, self._request, self._examples, task, arguments)
        futures = self._client.map(run, self._pieces, pure=False)[::-1]
        try:
            with self._progress.step(title, len(futures)) as advance:
                while futures:
                    yield futures.pop().result()
                    advance(1)
        finally:
            self._client.cancel(futures)

    def solve(self, room: int, audit: bool) -> Fitted:
        """Find the cut."""
        if (tagger := self._job.tagger) is not None:
            self._name_groups(tagger)

        def feed(scan: _core.Scan) -> None:
            for result in self._map(
                "solving", _scan, scan.request(_SPECULATIVE_ROWS // max(len(self._pieces), 1))
            ):
                scan.merge(result)

        return Fitted.single(*solve_single(self._job, list, room, audit, feed))

    def _name_groups(self, tagger: Tagger) -> None:
        """Number the labels or cells as a local run would, for the workers and for a plan."""
        groups: dict[tuple[Any, ...], float | None] = {}
        ratios = tagger.ratios
        for columns, own in self._map("naming groups", _examples):
            for code, group in enumerate(zip(*columns, strict=True)):
                groups.setdefault(group, None if own is None else own[code])
            # Representatives need no names: every worker has the same ones.
            if own is not None and len(own):
                ratios = own
        if groups and ratios is not None:
            ratios = np.array(list(groups.values()), float)
        examples = [list(column) for column in zip(*groups, strict=True)]
        # Where the rule gives the ratios, rows carry those, and workers need no common codes.
        self._examples = examples if ratios is None else None
        tagger.freeze(examples, ratios)

    def write(self, fitted: Fitted, output: Output, metadata: dict[str, str]) -> None:
        """Have the workers write their parts, and publish those once they add up."""
        job, table = self._job, self._job.selection.table
        filling, options = (
            Filling(job, fitted.solved, None),
            parquet_options(table.row_bytes(), metadata),
        )
        with drafting(output.name, output.partition_by, output.storage) as (draft, parts):
            for own, result in self._map(
                "writing", _write, fitted.solved.to_plain(), draft, options
            ):
                parts += own
                filling.filler.merge(result)
            parts += [] if parts else draft.write_empty(filling.frame().collect_schema(), **options)
            table.check_unchanged()
            filling.filler.check(fitted.summary.rows)


def _on_worker(
    version: str,
    request: dict[str, Any],
    examples: list[list[Any]] | None,
    task: Callable[..., Any],
    arguments: tuple[Any, ...],
    piece: Piece,
) -> Any:
    if version != _core.VERSION:
        raise InputError(
            f"a worker has evenfill {_core.VERSION}, not {version}", "install one version on all"
        )
    job = Job(ParquetTable(piece.files, piece), **request)
    if job.tagger is not None and examples is not None:
        job.tagger.freeze(examples, None)
    try:
        with explained(job.selection.table):
            return task(job, *arguments)
    except InputError as error:
        told = job.explain(error)
        # The message names the file and its row. A number within the piece would mislead.
        raise InputError(told.problem, told.remedy, told.column) from None


def _examples(job: Job) -> tuple[list[list[Any]], Floats | None]:
    rows = 0
    for batch in job.selection.batches():
        job.columns(batch, rows)
        rows += batch.height
    return (job.tagger.examples(), job.tagger.ratios) if job.tagger else ([], None)


def _scan(job: Job, request: bytes) -> bytes:
    feed_batches(job, job.selection.batches, scan := _core.Scan(job.settings.core, request))
    return scan.result()


def _write(
    job: Job, fits: list[Any], draft: Draft, options: dict[str, Any]
) -> tuple[list[str], bytes]:
    filling = Filling(job, _core.Solved.from_plain(job.settings.core, fits), None)
    return draft.write(filling.frame(), **options), filling.filler.result()
