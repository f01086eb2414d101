"""Brings the rows of two tables that have the same key into the same bucket."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl

from evenfill import _core
from evenfill._columns.keys import form_for, key_frame, key_text
from evenfill._columns.terms import private
from evenfill._engine.executor import T
from evenfill._engine.shuffle import ROW, bucket_count, repartition
from evenfill._engine.spread import Spread
from evenfill._errors import InputError


@dataclass(frozen=True)
class Side:
    """One of the tables."""

    spread: Spread[Any]
    rows_of: Callable[[Any], pl.LazyFrame]
    """Gives a part's keys, and after them any other columns."""
    name: str = ""


class Join:
    """The first `scope` of the `width` keys name instances. Keys are checked to be unique."""

    def __init__(self, sides: Sequence[Side], width: int, scope: int, room: int) -> None:
        self._sides, self._scope = sides, scope
        self.keys = [private(f"match {i}") for i in range(width)]
        self._executor = sides[0].spread.executor
        empties = [side.rows_of(side.spread.whole).clear().collect() for side in sides]
        dtypes = [{empty.dtypes[i] for empty in empties} for i in range(width)]
        # Tools that pass ids through floats write 101 as 101.0. Both must reach the same bucket.
        self._loose = {
            key: private(f"loose {i}") if len(sides) > 1 and own == {pl.String()} else key
            for i, (key, own) in enumerate(zip(self.keys, dtypes, strict=True))
        }
        rows = max(side.spread.whole.selection.most_rows() for side in sides)
        self.count = bucket_count(self._executor, rows, room)
        self._buckets, starts = zip(
            *(
                repartition(
                    side.spread,
                    partial(_frames, side.rows_of, self._loose, dtypes),
                    _in_common(empty, self._loose, dtypes),
                    list(self._loose.values()),
                    self.count,
                )
                for side, empty in zip(sides, empties, strict=True)
            ),
            strict=True,
        )
        self.starts: list[int] = starts[0]
        """Where each part of the first table starts, and where the last ends."""

    def map(self, task: Callable[..., T]) -> Iterator[T]:
        """The task on each bucket, given a frame of each side's rows there."""
        checked = partial(_checked, task, self._loose, self._scope)
        buckets = list(zip(*self._buckets, strict=True))
        bad = []
        for result in self._executor.map("matching", checked, buckets):
            if isinstance(result, _BadKey):
                bad.append(result)
            else:
                yield result
        if bad:
            first = min(bad, key=_BadKey.rank)
            side, error = self._sides[first.side], first.error
            place = side.spread.whole.selection.place(error.row)
            raise error.placed(f"{place} ({side.name})" if side.name else place)


@dataclass(frozen=True)
class _BadKey:
    side: int
    error: InputError

    def rank(self) -> tuple[int, bool, int]:
        """The order in which a single bucket finds them."""
        cell = self.error.cell
        return self.side, cell is None or cell.fault != "NullKey", self.error.row or 0


def _checked(task: Callable[..., T], keys: dict[str, str], scope: int, buckets: Any) -> T | _BadKey:
    frames = [bucket.collect() for bucket in buckets]
    for side, rows in enumerate(frames):
        try:
            _core.check_keys(key_frame(rows[list(keys)]), scope)
        except InputError as error:
            return _BadKey(side, error.at(rows[ROW][error.row or 0]))
    if not (spare := [loose for key, loose in keys.items() if loose != key]):
        return task(*frames)
    first, *others = frames
    frames = [first, *(_respelled(rows, first, keys) for rows in others)]
    return task(*(rows.drop(spare) for rows in frames))


def _respelled(rows: pl.DataFrame, model: pl.DataFrame, keys: dict[str, str]) -> pl.DataFrame:
    """Keys as `model` spells them. Where either table has `1` beside `1.0`, those stay two."""
    if all(one[key].equals(one[loose]) for one in (rows, model) for key, loose in keys.items()):
        return rows
    on, found = list(keys.values()), private("found")
    theirs = {key: private(f"their {key}") for key, loose in keys.items() if key != loose}
    is_single = pl.struct(on).is_unique()
    spellings = model.filter(is_single).select(
        *on, pl.lit(True).alias(found), *(pl.col(key).alias(name) for key, name in theirs.items())
    )
    joined = rows.join(spellings, on, "left", nulls_equal=True, maintain_order="left")
    return joined.with_columns(
        pl.when(is_single & pl.col(found)).then(name).otherwise(key).alias(key)
        for key, name in theirs.items()
    ).drop(found, *theirs.values())


def _frames(
    rows_of: Callable[[Any], pl.LazyFrame],
    keys: dict[str, str],
    dtypes: list[set[pl.DataType]],
    subject: Any,
) -> Iterator[pl.DataFrame]:
    return (_in_common(rows, keys, dtypes) for rows in rows_of(subject).collect_batches())


def _in_common(
    rows: pl.DataFrame, keys: dict[str, str], dtypes: list[set[pl.DataType]]
) -> pl.DataFrame:
    common = (_cast(*pair).alias(name) for name, *pair in zip(keys, rows, dtypes, strict=False))
    return pl.DataFrame([*common, *rows.get_columns()[len(keys) :]]).with_columns(
        pl.col(key).str.replace(r"^(-?[0-9]+)\.0+$", "$1").alias(loose)
        for key, loose in keys.items()
        if loose != key
    )


def _cast(column: Any, dtypes: Any) -> pl.Series:
    """Keys of different types, as from a CSV file and a Parquet file, are matched as text."""
    if all(
        dtype.is_integer() and dtype not in (pl.UInt64, pl.Int128, pl.UInt128) for dtype in dtypes
    ):
        return pl.Series(column.cast(pl.Int64))
    if len(dtypes) == 1 and not dtypes & {pl.Categorical(), pl.Null()}:
        return pl.Series(column)
    moments = [dtype for dtype in dtypes if isinstance(dtype, pl.Datetime)]
    if moments and pl.String() in dtypes:
        if column.dtype == pl.String:
            unit, zone = moments[0].time_unit, moments[0].time_zone
            column = column.str.to_datetime(time_unit=unit, time_zone=zone, strict=False)
        return pl.Series(column)
    if dtypes == {pl.Binary(), pl.String()}:
        return pl.Series(_as_bytes(column) if column.dtype == pl.String else column)
    return key_frame([column]).select(key_text(pl.first(), form_for(dtypes))).to_series()


def _as_bytes(text: pl.Series) -> pl.Series:
    """A UUID is bytes in Parquet, and has dashes in a text file."""
    uuids = text.str.extract(r"(?i)^([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})$")
    return uuids.str.replace_all("-", "").str.decode("hex").fill_null(text.cast(pl.Binary))
