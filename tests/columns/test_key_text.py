"""The core spells keys as Polars does. Stored plans and the lottery depend on that."""

import json
from decimal import Decimal
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import evenfill as ef
from evenfill._columns.keys import key_text

COUNT = 2000
ZONES = [
    None,
    "UTC",
    "America/New_York",
    "Asia/Kathmandu",
    "Australia/Lord_Howe",
    "Africa/Monrovia",
]


def floats(rng, kind):
    """Any bits, and few digits at each size at which the notation may change."""
    anything = np.frombuffer(rng.bytes(COUNT * np.dtype(kind).itemsize), kind)
    short = rng.integers(-999, 1000, COUNT) * 10.0 ** rng.integers(-12, 24, COUNT)
    cells = np.concatenate([anything, short.astype(kind), np.array([np.inf, -np.inf], kind)])
    return pl.Series(cells[~np.isnan(cells) & (cells != 0)])


def decimals(rng, scale):
    digits = ("".join(map(str, rng.integers(0, 10, n))) for n in rng.integers(1, 39, COUNT))
    cells = [Decimal(f"{rng.choice(['', '-'])}{some}e-{scale}") for some in digits]
    return pl.Series(cells, dtype=pl.Decimal(38, scale))


def dates(rng, most):
    return pl.Series(rng.integers(-most, most, COUNT), dtype=pl.Int32).cast(pl.Date)


def moments(rng, unit, zone):
    """From 1843 to 2096, with fractions of any length."""
    places = {"ms": 3, "us": 6, "ns": 9}[unit]
    ticks = rng.integers(-4 * 10 ** (9 + places), 4 * 10 ** (9 + places), COUNT)
    ticks -= ticks % 10 ** rng.integers(0, places + 1, COUNT)
    return pl.Series(ticks).cast(pl.Datetime(unit, zone))


CASES = [
    *((floats, kind) for kind in ("f4", "f8")),
    *((decimals, scale) for scale in (0, 2, 19, 38)),
    *((dates, most) for most in (30_000, 9_000_000)),
    *((moments, unit, zone) for unit in ("ms", "us", "ns") for zone in ZONES),
]


@pytest.fixture(params=CASES, ids=lambda case: " ".join(map(str, [case[0].__name__, *case[1:]])))
def keys(request):
    make, *details = request.param
    return make(np.random.default_rng(11), *details).unique(maintain_order=True).alias("k")


def test_in_a_saved_plan(folder, keys):
    ef.fit(keys.to_frame(), value=1, cost=1, budget=1, by="k").save("plan.json")
    (saved,) = json.loads(Path("plan.json").read_text(encoding="utf-8"))["instances"]
    texts = keys.cast(pl.String)
    assert saved == (texts.str.strip_suffix(".0") if keys.dtype.is_float() else texts).to_list()


@pytest.mark.parametrize("form", ["plain", "by_value"])
def test_a_key_and_its_text_are_the_same_key(keys, form):
    both = pl.DataFrame({"own": keys, "text": keys.cast(pl.String)})
    own, text = both.select(key_text(pl.col(name), form) for name in both.columns)
    assert own.to_list() == text.to_list()
