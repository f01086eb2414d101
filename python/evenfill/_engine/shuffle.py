"""Rows dealt out to temporary files, to be read back one file at a time."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, Self

import numpy as np
import polars as pl
import pyarrow as pa
from numpy.typing import NDArray


class Parts:
    """Numbered parts in a new folder. They can be read once the `with` block has ended."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir()
        self._folder = folder
        self._writers: dict[int, pa.ipc.RecordBatchStreamWriter] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for writer in self._writers.values():
            writer.close()

    def deal(self, batch: pl.DataFrame, numbers: NDArray[Any]) -> None:
        """Add each row to the part of its number. A part keeps its rows in order."""
        counts = np.bincount(numbers)
        # Plain strings, unlike views, are written without the text of other rows.
        table = batch[np.argsort(numbers, kind="stable")].to_arrow(
            compat_level=pl.CompatLevel.oldest()
        )
        for number, (end, count) in enumerate(
            zip(np.cumsum(counts).tolist(), counts.tolist(), strict=True)
        ):
            if count:
                if number not in self._writers:
                    self._writers[number] = pa.ipc.new_stream(
                        self._folder / str(number), table.schema
                    )
                self._writers[number].write_table(table.slice(end - count, count))

    def read(self, number: int, rows: int = 1 << 18) -> Iterator[pl.DataFrame]:
        """A part, in batches of about that many rows."""
        if number not in self._writers:
            return
        with pa.OSFile(str(self._folder / str(number))) as file:
            held, count = [], 0
            for batch in pa.ipc.open_stream(file):
                held.append(batch)
                if (count := count + batch.num_rows) >= rows:
                    yield pl.DataFrame(pa.Table.from_batches(held).combine_chunks())
                    held, count = [], 0
            if held:
                yield pl.DataFrame(pa.Table.from_batches(held).combine_chunks())

    def remove(self, number: int) -> None:
        """Free a part's disk space."""
        (self._folder / str(number)).unlink(missing_ok=True)
