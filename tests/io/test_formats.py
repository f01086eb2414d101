"""Inputs of every format, packed or piped, give the rows that they hold."""

import bz2
import gzip
import io
import json
import lzma
import os
import struct
import sys
import threading
import zipfile
from pathlib import Path

import openpyxl
import polars as pl
import pyarrow as pa
import pytest
import xlsxwriter

import evenfill as ef

ROWS = pl.DataFrame({"shop": ["x", "y", "x"], "value": [9, 4, 1], "cost": [3, 2, 1]})
CELLS = [ROWS.columns, *ROWS.rows()]
CSV = ROWS.write_csv().encode()
pytestmark = pytest.mark.usefixtures("folder")


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def parquet(rows=ROWS):
    rows.write_parquet(file := io.BytesIO())
    return file.getvalue()


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zst": lambda content: pa.compress(content, "zstd", asbytes=True),
    "lz4": lambda content: pa.compress(content, "lz4", asbytes=True),
    "zip": lambda content: zipped({"table": content, "__MACOSX/._table": b""}),
}


def value_of(name, content=None, **options):
    if content is not None:
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return ef.allocate_dataset(name, None, budget=4, **options).value


@pytest.mark.parametrize("ending", PACKERS)
def test_packed(ending):
    pack = PACKERS[ending]
    assert value_of(f"a.csv.{ending}", pack(CSV)) == 11
    assert value_of("unannounced.csv", pack(CSV)) == 11
    assert value_of(f"a.json.{ending}", pack(ROWS.write_json().encode())) == 11
    assert value_of(f"a.{ending}", pack(parquet())) == 11
    with pytest.raises(ef.InputError, match=rf"^cut.csv.{ending} cannot be unpacked"):
        value_of(f"cut.csv.{ending}", pack(CSV)[:-9])
    with pytest.raises(ef.InputError, match=rf"row 1 of b.parquet.{ending}:"):
        value_of(
            f"b.parquet.{ending}", pack(parquet(ROWS.with_columns(cost=pl.Series([1, None, 1]))))
        )
    if ending != "zip":
        assert value_of(f"two.csv.{ending}", pack(CSV[:20]) + pack(CSV[20:])) == 11


def test_zip_holds_one_table():
    with pytest.warns(UserWarning, match=r"only 'in/a.csv' is read"):
        assert value_of("a.zip", zipped({"README.txt": "hello", "in/a.csv": CSV})) == 11
    with pytest.raises(ef.InputError, match="several files"):
        value_of("b.zip", zipped({"a.csv": CSV, "b.csv": CSV}))


def test_unpacking_is_bounded(monkeypatch):
    monkeypatch.setattr("evenfill._io.storage.packing.ANY_RATIO_BELOW", 1000)
    with pytest.raises(ef.InputError, match="unpacks to over"):
        value_of("a.parquet.bz2", bz2.compress(bytes(10**6)))


def test_a_folder_passes_over_copies_and_manifests():
    Path("in").mkdir()
    files = {"a.csv": CSV, "a.csv.xz": lzma.compress(CSV), "b.csv.bz2": bz2.compress(CSV)}
    for name, content in (files | {"manifest.json": b"{}"}).items():
        Path("in", name).write_bytes(content)
    with pytest.warns(UserWarning, match=r"a\.csv\.xz and 1 more"):
        assert ef.allocate_dataset("in", None, budget=4).rows == 6


def test_packed_previous():
    ef.allocate_dataset(ROWS, "old.csv", budget=4)
    Path("old.zip").write_bytes(zipped({"old.csv": Path("old.csv").read_bytes()}))
    change = ef.allocate_dataset(ROWS, None, budget=4, previous="old.zip", key="value").change
    assert change.matched == 3


@pytest.mark.parametrize("ending", ["xls", "xlsm", "ods", "json", "csv.zst", "csv.zip", "zip"])
def test_some_formats_are_only_read(ending):
    with pytest.raises(ef.InputError, match="only read"):
        ef.allocate_dataset(ROWS, f"out.{ending}", budget=4)


def test_format_flag(cli):
    Path("export").write_bytes(CSV)
    assert "--format csv" in cli("allocate", "export", "--budget", 4).stderr
    assert cli("fit", "export", "--budget", 4, "--format", "CSV", "-o", "plan.json").status == 0
    assert value_of("wrong.xls", CSV, reading={"format": "csv"}) == 11


PIPED = {"csv": CSV, "jsonl": ROWS.write_ndjson().encode(), "parquet": parquet()}


def feed(monkeypatch, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(content))))


@pytest.mark.parametrize("kind", PIPED)
@pytest.mark.parametrize(("by", "value"), [(None, 11), ("shop", 14)])
def test_standard_input(monkeypatch, kind, by, value):
    feed(monkeypatch, PIPED[kind])
    assert value_of("-", by=by, reading={"format": kind}) == value


def test_errors_name_the_pipe(monkeypatch):
    feed(monkeypatch, CSV)
    with pytest.raises(ef.InputError, match='format="csv"'):
        value_of("-")
    feed(monkeypatch, CSV + b"z,1,free\n")
    with pytest.raises(ef.InputError, match="line 5 of standard input:"):
        value_of("-", reading={"format": "csv"})


@pytest.mark.skipif(sys.platform == "win32", reason="no named pipes")
def test_named_pipe():
    os.mkfifo("rows.csv")
    threading.Thread(target=Path("rows.csv").write_bytes, args=[CSV], daemon=True).start()
    assert value_of("rows.csv") == 11


def test_json_array(monkeypatch):
    monkeypatch.setattr("evenfill._io.text.json_array.LONGEST_LINE", 70)
    text = json.dumps(ROWS.to_dicts(), indent=2)
    assert value_of("a.json", text) == 11
    assert value_of("a.json", text.encode("utf-8-sig")) == 11
    for bad, message in {
        text[:-1]: "after item 3",
        text + text: "goes on after",
        "[[1, 2]]": "item 1 of a.json is not",
        text.replace("4", "null"): "null at item 2 of a.json",
    }.items():
        with pytest.raises(ef.InputError, match=message):
            value_of("a.json", bad)


@pytest.mark.parametrize(
    "cells",
    [
        [2**53 + 3, 0.25],
        [10**40 + 1, 2],
        [False, 3],
        [{"k": "v"}, "w"],
        [[1], 2],
        [{"k": 2**60 + 1}, {"k": 0.5}],
        [{"k": 1}, {"k": [2]}],
    ],
)
def test_mixed_json_keeps_its_values(cells):
    lines = (json.dumps({"extra": cell, "value": 1, "cost": 1}) for cell in cells)
    Path("a.jsonl").write_text("\n".join(lines))
    ef.allocate_dataset("a.jsonl", "out.parquet", budget=1)
    texts = pl.read_parquet("out.parquet")["extra"]
    assert [text if text == "w" else json.loads(text) for text in texts] == cells


def test_json_that_would_take_all_memory(monkeypatch):
    with pytest.raises(ef.InputError, match=r"line 1 of a\.jsonl is nested too deep"):
        value_of("a.jsonl", '{"a":' + "[" * 50_000 + "]" * 50_000 + "}")
    monkeypatch.setattr("evenfill._io.text.jsonl.MOST_CELLS", 1000)
    with pytest.raises(ef.InputError, match="500 keys"):
        value_of("a.jsonl", "".join(f'{{"k{i}":1}}\n' for i in range(500)))


def ods(rows, more=""):
    def cell(content):
        kind = "string" if isinstance(content, str) else f'float" office:value="{content}'
        inner = f"<text:p>{content}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{inner}</table:table-cell>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    table = f'<table:table table:name="shops">{body}{more}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:spreadsheet>{table}</office:spreadsheet>",
        }
    )


def xlsb(rows, last=0):
    def record(kind, content=b""):
        head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
        return head + bytes([len(content)]) + content

    def text(content):
        return struct.pack("<I", len(content)) + content.encode("utf-16-le")

    sheet = record(148, struct.pack("<4I", 0, 3, 0, 2)) + record(145)
    for i, row in enumerate(rows):
        sheet += record(0, struct.pack("<I13x", i))
        for j, cell in enumerate(row):
            content = text(cell) if isinstance(cell, str) else struct.pack("<d", cell)
            sheet += record(6 if isinstance(cell, str) else 5, struct.pack("<I4x", j) + content)
    if last:
        sheet += record(0, struct.pack("<I13x", last)) + record(5, struct.pack("<I4xd", 9999, 1))
    book = record(156, bytes(8) + text("rId1") + text("shops")) + record(144) + record(132)
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"

    def link(name, target):
        one = f'<Relationship Id="rId1" Type="{kind}/{name}" Target="{target}"/>'
        return f"<Relationships>{one}</Relationships>"

    return zipped(
        {
            "_rels/.rels": link("officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": link("worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet + record(146),
        }
    )


def test_other_workbooks():
    assert value_of("a.ods", ods(CELLS)) == 11
    assert value_of("a.xlsb", xlsb(CELLS)) == 11
    assert value_of("a.ods.gz", gzip.compress(ods(CELLS))) == 11
    assert value_of("unnamed", ods(CELLS)) == 11
    ROWS.write_excel("a.xlsx")
    assert value_of("a.xlsm", Path("a.xlsx").read_bytes()) == 11


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux caps a process's memory")
def test_other_workbooks_are_bounded():
    cell = '<table:table-cell office:value-type="float" office:value="1" '
    cell += 'table:number-columns-repeated="9000"/>'
    row = f'<table:table-row table:number-rows-repeated="9000">{cell}</table:table-row>'
    for name, content in {"a.ods": ods(CELLS, row), "a.xlsb": xlsb(CELLS, 10**6)}.items():
        with pytest.raises(ef.InputError, match="over the limit"):
            value_of(name, content)


def with_formulas(results):
    with xlsxwriter.Workbook("a.xlsx") as book:
        sheet = book.add_worksheet()
        for i, row in enumerate(CELLS):
            sheet.write_row(i, 0, row)
        sheet.write(0, 3, "twice")
        for i, result in enumerate(results, 1):
            sheet.write_formula(i, 3, f"=2*B{i + 1}", None, result)
    return "a.xlsx"


@pytest.mark.parametrize("saves_zeros", [True, False])
def test_uncalculated_formulas(saves_zeros):
    name = with_formulas([0, 0, 0])
    if not saves_zeros:
        openpyxl.load_workbook(name).save(name)
    with pytest.warns(UserWarning, match="D2, were never calculated"):
        assert value_of(name) == 11
    with pytest.warns(UserWarning, match="D2"), pytest.raises(ef.InputError, match=r"D2 .* never"):
        value_of(name, value="twice + 1", on_missing="skip")


def test_a_calculated_zero_is_a_number():
    assert value_of(with_formulas([18, 8, 0]), value="twice") == 22


def test_a_spilled_formula_is_only_missing():
    with zipfile.ZipFile(with_formulas([18, 8, "#REF!"])) as book:
        parts = {name: book.read(name).replace(b"#REF!", b"#SPILL!") for name in book.namelist()}
    assert value_of("b.xlsx", zipped(parts)) == 11
