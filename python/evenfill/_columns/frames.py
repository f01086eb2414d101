"""Tables of other libraries: their needed columns as Polars, and results in their own kind."""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from evenfill._columns.keys import series_of
from evenfill._columns.request import Request, needed
from evenfill._errors import InputError, first_line


def with_placeholders(frame: pl.DataFrame, names: Sequence[str]) -> pl.LazyFrame:
    """`frame` with all of `names`, so that a message can list the columns that are there."""
    absent = dict.fromkeys(name for name in names if name not in frame.schema)
    return frame.lazy().with_columns(pl.lit(None).alias(name) for name in absent)


class Kind:
    """A Polars frame."""

    def __init__(self, table: Any) -> None:
        self.table = table

    def names(self) -> list[str]:
        return [str(name) for name in self.table.columns]

    def check_constants(self, request: Request) -> None:
        """Raise for a number that may be meant as a column's name."""

    def columns(self, names: list[str]) -> pl.DataFrame:
        return pl.DataFrame([self.table[name] for name in names])

    def reading(self, fields: Iterable[object]) -> pl.DataFrame:
        """The columns that `fields` read. Others may be of types that Polars lacks."""
        frame = self.columns(needed(self.names(), fields))
        return frame if frame.width else pl.DataFrame(height=len(self.table))

    def only(self, passing: pl.Series) -> "Kind":
        """The rows that are marked."""
        return Kind(self.table.filter(passing))

    def with_added(self, added: list[pl.Series]) -> Any:
        return self.table.hstack(added)

    def like(self, frame: pl.DataFrame) -> Any:
        return frame


class Pandas(Kind):
    """The levels of its index that have names serve as columns too."""

    def __init__(self, table: Any) -> None:
        super().__init__(table)
        self._own = super().names()
        levels = enumerate(table.index.names)
        self._levels = {str(n): i for i, n in levels if n is not None and str(n) not in self._own}

    def names(self) -> list[str]:
        return [*self._levels, *self._own]

    def check_constants(self, request: Request) -> None:
        for role in ("value", "cost", "cap", "minimum", "weight", "budget"):
            if type(field := getattr(request, role)) is int and field in list(self.table.columns):
                raise InputError(
                    f"{role} is {field}, which may be a number or the name of a column",
                    f'give "{field}" for the column, or {field}.0 for the number',
                )

    def columns(self, names: list[str]) -> pl.DataFrame:
        def cells(name: str) -> Any:
            if name in self._levels:
                return self.table.index.get_level_values(self._levels[name])
            return self.table.iloc[:, self._own.index(name)]

        return pl.DataFrame({name: series_of(name, cells(name)) for name in names})

    def only(self, passing: pl.Series) -> Kind:
        return Pandas(self.table.loc[passing.to_numpy()])

    def with_added(self, added: list[pl.Series]) -> Any:
        return self.table.assign(
            **{column.name: column.to_numpy(writable=True) for column in added}
        )

    def like(self, frame: pl.DataFrame) -> Any:
        return frame.to_pandas()


class Arrow(Kind):
    """A pyarrow table or record batch."""

    def names(self) -> list[str]:
        return list(self.table.schema.names)

    def columns(self, names: list[str]) -> pl.DataFrame:
        try:
            if names and hasattr(self.table, "__arrow_c_array__"):
                # A batch crosses in one step, in a third of the time.
                return pl.DataFrame(self.table.select(names))
            return pl.DataFrame([pl.Series(name, self.table.column(name)) for name in names])
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
            problem = f"one of the columns {', '.join(names)} cannot be read ({first_line(error)})"
            raise InputError(problem, "cast it to a simpler type") from error

    def only(self, passing: pl.Series) -> Kind:
        try:
            return Arrow(self.table.filter(passing.rechunk().to_arrow()))
        except NotImplementedError:
            # pyarrow cannot filter views, but it can slice anything.
            return Arrow(_sliced(self.table, passing))

    def with_added(self, added: list[pl.Series]) -> Any:
        table = self.table
        for column in added:
            table = table.append_column(column.name, column.to_arrow())
        return table

    def like(self, frame: pl.DataFrame) -> Any:
        return frame.to_arrow()


def _sliced(table: Any, passing: pl.Series) -> Any:
    import pyarrow as pa

    parts, start = [table.slice(0, 0)], 0
    for length, passes in passing.rle().struct.unnest().iter_rows():
        if passes:
            parts.append(table.slice(start, length))
        start += length
    if isinstance(table, pa.Table):
        return pa.concat_tables(parts).combine_chunks()
    return pa.concat_batches(parts)


def kind_of(table: Any) -> Kind:
    """Any other Arrow stream is read into a pyarrow table."""
    if isinstance(table, pl.DataFrame):
        return Kind(table)
    if "pandas" in sys.modules and isinstance(table, sys.modules["pandas"].DataFrame):
        return Pandas(table)
    import pyarrow as pa

    if isinstance(table, pa.Table | pa.RecordBatch):
        return Arrow(table)
    if (
        hasattr(table, "__arrow_c_stream__")
        and getattr(table, "ndim", 2) == 2
        and not isinstance(table, pl.Series | pa.ChunkedArray)
    ):
        return Arrow(pa.RecordBatchReader.from_stream(table).read_all())
    problem = f"the table is a {type(table).__name__}"
    raise InputError(
        problem, "give a Polars, pandas or Arrow table; for files, use allocate_dataset"
    )


def as_source(table: Any, wanted: Request | Iterable[object], is_whole: bool = False) -> Any:
    """A pandas frame in Polars, with the columns that are read or all. Others serve as they are."""
    if not type(table).__module__.startswith("pandas"):
        return table
    names = (kind := kind_of(table)).names()
    if isinstance(wanted, Request):
        kind.check_constants(wanted)
        wanted = wanted.fields()
    return with_placeholders(kind.reading(names if is_whole else wanted), names)
