"""An error names the row as its user counts it, however the rows were split or picked."""

import subprocess
import sys

import polars as pl
import pyarrow as pa
import pytest

import evenfill as ef


def test_a_report_counts_the_rows_that_fail_the_condition(folder):
    row = pl.int_range(3_000)
    table = pl.select(
        m=row // 100, value=pl.when(row % 100 != 77).then(1.0), ok=row % 3 > 0, cost=1
    )
    table.write_parquet("in.parquet", row_group_size=250)
    job = {"by": "m", "budget": 1, "where": "ok", "on_error": "report"}
    with pl.Config(streaming_chunk_size=250):
        ef.allocate_dataset("in.parquet", None, summary="summary.parquet", **job)
    expected = [str(row) if row % 3 else None for row in range(77, 3_000, 100)]
    in_memory = ef.allocate_table(table, return_summary=True, **job)[1]
    for summary in in_memory, pl.read_parquet("summary.parquet"):
        assert summary["error"].str.extract(r"at row (\d+):").to_list() == expected


def test_a_stream_says_which_rows_it_counts():
    rows = pl.DataFrame({"m": [1, 1, 2], "value": [1, 1, None], "ok": [False, True, True]})
    line = "-m evenfill allocate - -o - --by m --cost 1 --budget 1 --where ok"
    piped = rows.write_ipc_stream(None).getvalue()
    run = subprocess.run([sys.executable, *line.split()], input=piped, capture_output=True)
    assert b"at row 1 of those that meet the condition" in b" ".join(run.stderr.split())


def test_an_item_of_a_list():
    rows = pa.record_batch({"value": [[1.0, 2, 3], [1.0], [], [1.0, None]], "cost": [1] * 4})
    with pytest.raises(ef.InputError, match="at item 1 of row 3"):
        ef.allocate_table(rows, budget=1)
    with pytest.raises(ef.InputError, match="at item 1 of row 3"):
        ef.stream([rows[:1], rows[1:]], budget=1).read_all()
    summary = ef.allocate_table(rows, budget=1, on_error="report", return_summary=True)[1]
    assert "at item 1 of row 3" in summary["error"][3].as_py()


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
def test_a_plan_on_a_lazy_frame(engine):
    table = pl.select(id=pl.int_range(900), value=pl.int_range(900) % 7, cost=1)
    plan = ef.fit(table, budget=99)
    holed = table.with_columns(table["value"].scatter(850, None))
    with pl.Config(streaming_chunk_size=100):
        assert (
            plan.apply(table.lazy()).tail(5).collect(engine=engine).equals(plan.apply(table)[-5:])
        )
        with pytest.raises(ef.InputError, match="null at row 850"):
            plan.apply(holed.lazy()).collect(engine=engine)
