"""`report`."""

from typing import Any

from evenfill._datasets.allocate import allocate_dataset
from evenfill._files.paths import PathLike
from evenfill._results import Summary
from evenfill._tables.kinds import as_source, kind_of


def report(source: Any, path: PathLike, *, output: PathLike | None = None, **job: Any) -> Summary:
    """Allocate, and write one offline HTML page that explains the outcome.

    Args:
        source: A Polars, pandas or Arrow table, or any source of `allocate_dataset`.
        path: Where the page goes. Its name ends in ".html".
        output: Where the allocated rows go, if they are wanted too.
        **job: `budget`, and any other arguments of `allocate_dataset`.

    Returns:
        The summary, whose `plot()` gives the page's main picture.

    Raises:
        InputError: The input or an option cannot be used. Nothing was written.
        ImportError: The extra `report` is not installed.
    """
    rows = as_source(source, job)
    if output is not None and rows is not source:
        # An output holds every column, not only those that the job reads.
        kind = kind_of(source)
        rows = kind.columns(kind.names())
    return allocate_dataset(rows, output, report=path, **job)
