"""`report`."""

from typing import Any

from evenfill._api.dataset import allocate_dataset
from evenfill._io.storage.paths import PathLike
from evenfill._results import Summary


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
    return allocate_dataset(source, output, report=path, **job)
