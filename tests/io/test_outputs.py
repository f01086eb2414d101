"""Each output format holds the same allocation, and keeps text as text."""

import gzip
import io
import json

import openpyxl
import polars as pl
import pytest

import evenfill as ef
import instances
from checks import assert_same_bits

ROWS = instances.frame(instances.uniform, 200, 0)
RISKY = ["=1+1", "@SUM(A1)", "+cmd|'/c calc'!A0", "-2+3", "\t=1", "'=quoted", "<r>x</r>", "{=A1}"]
HARMLESS = ["-1.5", "+44 20 7946 0000", "-", "-€1,50", "-1e5", "007", "a=b", "http://x.example"]


def sheet(path):
    header, *rows = openpyxl.load_workbook(path).active.iter_rows(values_only=True)
    return pl.DataFrame(rows, header, orient="row", infer_schema_length=None)


READERS = {
    "csv": pl.read_csv,
    "tsv": lambda path: pl.read_csv(path, separator="\t"),
    "jsonl": pl.read_ndjson,
    "csv.gz": lambda path: pl.read_csv(io.BytesIO(gzip.decompress(path.read_bytes()))),
    "arrow": pl.read_ipc,
    "xlsx": sheet,
}


@pytest.mark.parametrize("ending", READERS)
def test_every_format_keeps_the_bits(folder, ending):
    ef.allocate_dataset(ROWS, path := folder / f"out.{ending}", budget="40%", tolerance=0.2)
    expected = ef.allocate_table(ROWS, budget="40%", tolerance=0.2)
    found = READERS[ending](path)
    assert found.columns == expected.columns
    for name in ("cost", "allocation", "allocated_cost", "group_ratio"):
        assert_same_bits(found[name], expected[name])


def texts():
    return pl.DataFrame({"=name": RISKY + HARMLESS, "value": 2, "cost": 1})


def test_a_workbook_holds_no_formula_or_link(folder):
    ef.allocate_dataset(texts(), "out.xlsx", budget=1)
    cells = openpyxl.load_workbook("out.xlsx").active["A"]
    assert [cell.value for cell in cells] == ["=name", *RISKY, *HARMLESS]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_csv_defuses_formulas_and_still_serves_as_previous(folder):
    ef.allocate_dataset(texts(), "out.csv", budget=1)
    written = pl.read_csv("out.csv", infer_schema=False)["'=name"].to_list()
    assert written == [f"'{text}" for text in RISKY[:6]] + RISKY[6:] + HARMLESS
    rows = texts().rename({"=name": "name"})
    ef.allocate_dataset(rows, "out.csv", budget=1)
    change = ef.allocate_dataset(rows, None, budget=1, previous="out.csv", key="name").change
    assert (change.matched, change.moved) == (rows.height, 0)


def test_more_rows_than_a_sheet_holds_are_refused_before_solving(cli, folder):
    pl.select(value=pl.repeat(None, 1_048_576, dtype=pl.Int8), cost=1).write_parquet("in.parquet")
    run = cli("allocate", "in.parquet", "-o", "out.xlsx", "--budget", 1)
    assert (run.status, "1,048,575 rows" in run.stderr) == (2, True)
    assert [path.name for path in folder.iterdir()] == ["in.parquet"]


def test_without_an_output_the_boundary_is_shown(cli):
    rows = pl.DataFrame(
        {"name": [f"row{i}." for i in range(50)], "value": range(50, 0, -1), "cost": 1}
    )
    rows.write_parquet("in.parquet")
    shown = cli("allocate", "in.parquet", "--budget", 20.5, "--tolerance", 0).stdout
    assert [i for i in range(50) if f"row{i}." in shown] == list(range(16, 25))
    assert "in part" in next(line for line in shown.splitlines() if "row20." in line)
    assert "20 funded in full" in shown
    assert json.loads(cli("allocate", "in.parquet", "--budget", 2, "--json").stdout)["full"] == 2


def test_decimal_commas_are_not_left_beside_points(folder):
    (folder / "in.csv").write_text("value;cost;note\n2;1,250;1,5\n3;1,125;2,5\n")
    with pytest.warns(UserWarning, match="semicolons|comma"):
        ef.allocate_dataset("in.csv", "out.csv", budget=2, reading={"decimal": ","})
    assert pl.read_csv("out.csv").select("cost", "note").rows() == [(1.25, "1,5"), (1.125, "2,5")]
