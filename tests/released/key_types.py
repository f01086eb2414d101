"""A column of distinct keys in each type, with the cells that are hardest to write as text."""

from datetime import date, time, timedelta
from decimal import Decimal
from uuid import UUID

import numpy as np
import pandas as pd
import polars as pl

COUNT = 24


def _keys(dtype, awkward, plain):
    return pl.Series("k", [*awkward, *map(plain, range(len(awkward), COUNT))], dtype)


def _integers(name):
    bits = int(name.lstrip("UInt"))
    low, high = (0, 2**bits - 1) if name[0] == "U" else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
    return _keys(getattr(pl, name), [low, high, high - 1, high // 2 + 1], lambda i: i)


def _floats(dtype, tiny, huge):
    return {
        f"{dtype} whole": _keys(dtype, [-0.0, -1.0, 2.0**24, 1e6, 1e9], float),
        f"{dtype} fractional": _keys(dtype, [0.1, -0.5, 1 / 3, 1234567.5], lambda i: i / 7),
        f"{dtype} tiny": _keys(dtype, tiny, lambda i: float(f"1.{i % 3 * 25}e-{i - 3}")),
        f"{dtype} huge": _keys(dtype, huge, lambda i: float(f"1.{i % 3 * 25}e{i + 2}")),
    }


def _moments(unit, zone, has_fractions):
    second = {"ms": 10**3, "us": 10**6, "ns": 10**9}[unit]
    fractions = [0, 1, second // 2, second // 100, second - 1] if has_fractions else [0]
    # From before 1970, through summers and winters, with midnights among them.
    seconds = [(i - 2) * 86_400 * 830 + i % 3 * 30_601 for i in range(COUNT)]
    ticks = [s * second + fractions[i % len(fractions)] for i, s in enumerate(seconds)]
    moments = pl.Series("k", ticks).cast(pl.Datetime(unit))
    return moments.dt.replace_time_zone("UTC").dt.convert_time_zone(zone) if zone else moments


_WORDS = ["", " a", "a", "A", "é", "日本", "007", "7.50", "-0.0", "1e3", "null", "true", "=1+1"]
_WORDS += ["2025-01-31T08:00:00.500", "2025-01-31 09:00:00.000+01:00", "3.00", "x" * 300]
_TEXT = _keys(pl.String, _WORDS, "key {}".format)
_ROW = pl.int_range(COUNT, eager=True)
_SPANS = [timedelta(0), timedelta(milliseconds=-1), timedelta(days=400, milliseconds=500)]
_ZONES = (None, False), (None, True), ("UTC", False), ("America/New_York", True)

_COLUMNS = {
    **{f"{u}Int{n}": _integers(f"{u}Int{n}") for u in ("", "U") for n in (8, 16, 32, 64, 128)},
    **_floats(pl.Float32, [1e-45, -1e-38, 1e-30], [3.4e38, -1e30, 2.0**63]),
    **_floats(pl.Float64, [5e-324, -1e-308, 1e-100], [1.7e308, -1e100, 2.0**63]),
    "Decimal whole": _keys(pl.Decimal(38, 0), [Decimal(10**37), Decimal(-1)], Decimal),
    "Decimal": _keys(
        pl.Decimal(12, 3), [Decimal(0), Decimal("-0.001"), Decimal(100)], lambda i: Decimal(i) / 4
    ),
    "String": _TEXT,
    "Categorical": _TEXT.cast(pl.Categorical),
    "Enum": _TEXT.cast(pl.Enum(_TEXT.reverse())),
    "Date": _keys(pl.Date, [date(1, 1, 1), date(9999, 12, 31)], lambda i: date(1960 + i, 2, i)),
    "Time": _keys(
        pl.Time, [time(0), time(8, 0, 0, 500_000), time(23, 59, 59, 999_999)], lambda i: time(i, i)
    ),
    **{
        f"Datetime {unit} {zone or 'naive'}{' fractional' * has_fractions}": _moments(
            unit, zone, has_fractions
        )
        for unit in ("ms", "us", "ns")
        for zone, has_fractions in _ZONES
    },
    "Datetime us Asia/Kolkata": _moments("us", "Asia/Kolkata", False),
    **{
        f"Duration {unit}": _keys(pl.Duration(unit), _SPANS, lambda i: timedelta(minutes=i))
        for unit in ("ms", "us", "ns")
    },
    "Binary": _keys(pl.Binary, [b"", b"\0", b"\xff\xfe", b"7"], lambda i: b"key %d" % i),
    "Struct": pl.DataFrame({"a": _ROW // 5, "b": (_ROW % 5).cast(pl.String)}).to_struct("k"),
}
_COLUMNS["Struct of times"] = pl.DataFrame(
    {"a": _COLUMNS["Datetime ms naive fractional"], "b": _COLUMNS["Float64 whole"]}
).to_struct("k")

KEYS = {name: column.to_frame() for name, column in _COLUMNS.items()} | {
    "Boolean and integer": pl.DataFrame({"k": _ROW % 2 == 0, "l": _ROW // 2}),
    "Booleans": pl.DataFrame({f"k{bit}": _ROW // 2**bit % 2 == 1 for bit in range(5)}),
    "several": pl.DataFrame(
        {"k": _TEXT.gather(_ROW % 6), "l": _COLUMNS["Date"].gather(_ROW // 6), "m": _ROW % 2 * 0.5}
    ),
}

_PLACES = np.arange(COUNT)
CONTAINERS = {
    "list of integers and floats": [i if i % 2 else i / 4 + 100 for i in range(COUNT)],
    "list of UUIDs": [UUID(int=i**20) for i in range(COUNT)],
    **{f"list of {n}": _COLUMNS[n].to_list() for n in ("String", "Date", "Decimal", "Binary")},
    "list of datetimes": _COLUMNS["Datetime us America/New_York fractional"].to_list(),
    "NumPy text": _TEXT.to_numpy().astype(str),
    "NumPy pairs": np.column_stack(np.divmod(_PLACES, 5)),
    **{f"NumPy {kind}": _PLACES.astype(kind) for kind in ("u2", "f4", "M8[M]", "M8[s]", "m8[ms]")},
    "Arrow text": _TEXT.to_arrow(),
    "pandas categories": pd.Series(_TEXT.to_list(), dtype="category"),
    "pandas periods": pd.period_range("2025-01", periods=COUNT, freq="M"),
    "pandas frame": KEYS["several"].to_pandas(),
}

_NUMBERS = _ROW.alias("k")
_QUARTERS = _NUMBERS * 0.25
_MILLIS = _COLUMNS["Datetime ms naive fractional"]
_ZONED = _COLUMNS["Datetime ms America/New_York fractional"]

# Each family is the same keys in several types.
FAMILIES = {
    "whole": {
        **{
            str(dtype): _NUMBERS.cast(dtype)
            for dtype in (pl.Int64, pl.UInt8, pl.Int128, pl.Float32, pl.Float64, pl.String)
        },
        "Decimal": _NUMBERS.cast(pl.Decimal(9, 2)),
        "text of floats": _NUMBERS.cast(pl.String) + ".0",
        "padded text": _NUMBERS.cast(pl.String).str.zfill(2),
    },
    "quarters": {
        dtype.base_type().__name__: _QUARTERS.cast(dtype)
        for dtype in (pl.Float64, pl.Float32, pl.Decimal(9, 2), pl.String)
    },
    "words": {name: _COLUMNS[name] for name in ("String", "Categorical", "Enum")},
    "dates": {"Date": _COLUMNS["Date"], "String": _COLUMNS["Date"].dt.to_string("%Y-%m-%d")},
    "moments": {
        **{unit: _MILLIS.dt.cast_time_unit(unit) for unit in ("ms", "us", "ns")},
        "ISO text": _MILLIS.dt.to_string("%Y-%m-%dT%H:%M:%S%.6f"),
    },
    "zoned moments": {
        **{unit: _ZONED.dt.cast_time_unit(unit) for unit in ("ms", "ns")},
        "UTC": _ZONED.dt.convert_time_zone("UTC"),
        "ISO text": _ZONED.dt.to_string("%Y-%m-%dT%H:%M:%S%.6f%z"),
    },
}
