"""Keywords that arrive through `**options`, which no signature shows."""

from functools import partial

import polars as pl
import pytest
from made_up import SMALL, rows

import evenfill as ef

ROWS = rows(SMALL)
ARRAYS = ROWS.select("value", "cost", "cap")
JOB = {"budget": "40%"}
SHARED = {
    "tolerance": 0.01,
    "rule": None,
    "share": "level",
    "whole_units": False,
    "seed": 0,
    "on_missing": "error",
    "threads": None,
}
MATCHING = SHARED | {"previous": None, "key": None}
TABLE = MATCHING | {"prefix": "", "on_error": "raise"}


def expression(function, **options):
    return ROWS.select(function(**options)).rows()


# Each call, and its keywords at their defaults.
CALLS = {
    "audit": (lambda **o: ef.audit(*ARRAYS, **JOB, **o).to_dict(), SHARED),
    "curve": (lambda **o: ef.curve(*ARRAYS, **o).rows(), SHARED),
    "allocate_many": (
        lambda **o: ef.allocate_many(*ARRAYS, offsets=[0, SMALL], **JOB, **o).allocation.tolist(),
        SHARED,
    ),
    "expr.allocate": (partial(expression, ef.expr.allocate, **JOB), MATCHING),
    "expr.summary": (partial(expression, ef.expr.summary, **JOB), MATCHING),
    "expr.group_ratio": (partial(expression, ef.expr.group_ratio), MATCHING),
    "allocate_table": (lambda **o: ef.allocate_table(ROWS, **JOB, **o).to_dicts(), TABLE),
    "stream": (
        lambda **o: ef.stream(ROWS.sort("id").to_arrow(), by="id", **JOB, **o).read_all(),
        TABLE,
    ),
    "allocate_dataset": (lambda **o: ef.allocate_dataset(ROWS, None, **JOB, **o).to_dict(), TABLE),
    "fit": (lambda **o: ef.fit(ROWS, **JOB, **o).apply(ROWS).to_dicts(), TABLE),
}


@pytest.mark.parametrize("name", CALLS)
def test_keywords_and_their_defaults(name):
    call, defaults = CALLS[name]
    assert call(**defaults) == call()


def test_report_takes_the_keywords_of_a_dataset(tmp_path):
    job = TABLE | JOB | {"value": "x", "cost": "y", "cap": 2, "by": None, "where": "tier > 0"}
    job |= {"audit": True, "on_preview": None, "reading": None, "partition_by": (), "cluster": None}
    job |= {"memory_limit": "1GB", "storage_options": None, "progress": False}
    summary = ef.report(ROWS, tmp_path / "page.html", **job, summary=tmp_path / "each.parquet")
    assert summary.to_dict() == ef.allocate_dataset(ROWS, None, **job).to_dict()
    assert pl.read_parquet(tmp_path / "each.parquet")["spent"].to_list() == [summary.spent]


def test_the_keys_of_reading(tmp_path):
    text = "é|title\nvalue|cost\n3|0,5\n1|1,5\n4|2\n"
    (path := tmp_path / "rows.csv").write_bytes(text.encode("cp1252"))
    reading = {"decimal": ",", "separator": "|", "encoding": "cp1252", "header_row": 2}
    summary = ef.allocate_dataset(path, None, budget=9, reading=reading | {"total_row": "keep"})
    assert (summary.rows, summary.spent) == (3, 4)
    ef.allocate_dataset(ROWS, book := tmp_path / "rows.xlsx", budget=9, prefix="old_")
    assert ef.allocate_dataset(book, None, budget=9, reading={"sheet": 1}).rows == SMALL
