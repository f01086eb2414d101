"""Files as people save them give what a clean file gives, or a message that settles the doubt."""

import gzip
import json
import warnings
import zipfile
from datetime import date
from pathlib import Path

import polars as pl
import pytest
import xlsxwriter

import evenfill as ef
from evenfill._io.text.spelling import number

pytestmark = pytest.mark.usefixtures("folder")

CLEAN = "id,name,value,cost,cap\n007,Café,1200.5,2500,2\n008,Niño,830,1400.25,1\n009,Hut,9,70,5\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",").replace("2500", "2.500")
ALLOCATION = [pytest.approx(1599.75 / 2500), 1, 0]


def run(content, name="in.csv", reading=None, **options):
    """The output, and the notes."""
    if content is not None:
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        ef.allocate_dataset(name, "out.parquet", budget=3000, reading=reading, **options)
    return pl.read_parquet("out.parquet"), "\n".join(str(note.message) for note in notes)


def workbook(rows, at=(0, 0), more=()):
    with xlsxwriter.Workbook("in.xlsx", {"default_date_format": "yyyy-mm-dd"}) as book:
        for title, cells in [("Plan", rows), *more]:
            sheet = book.add_worksheet(title)
            for i, row in enumerate(cells):
                sheet.write_row(at[0] + i, at[1], row)


@pytest.fixture
def large(monkeypatch):
    """Makes a file of some 100 kB count as too large to look at whole."""
    for module in ("decoding", "delimited"):
        monkeypatch.setattr(f"evenfill._io.text.{module}.HEAD", 70_000)
    return "".join(f"r{i},{i % 7 + 1},{i % 5 + 1}\n" for i in range(12_000))


SAVED = {
    "clean": (CLEAN, ""),
    "mark": (CLEAN.encode("utf-8-sig"), ""),
    "utf-16": (CLEAN.replace(",", "\t").encode("utf-16"), "utf-16"),
    "utf-16 unmarked": (CLEAN.encode("utf-16-be"), "utf-16-be"),
    "code page": (CLEAN.encode("cp1252"), "cp1252"),
    "old mac": (CLEAN.replace("\n", "\r"), ""),
    "gzip": (gzip.compress(CLEAN.encode()), ""),
    "german": (GERMAN, "decimal mark is a comma"),
    "sep line": ("sep=|\n" + CLEAN.replace(",", "|"), "bars"),
    "titles": ("Plan, draft\nYear:,2024\n\n" + CLEAN, "line 4"),
    "blanks": ("\n" + "".join(f",{row},,\n,,,\n" for row in CLEAN.splitlines()), ""),
    "names": (CLEAN.replace("value,cost,cap", " VALUE,Cost ,Cap"), ""),
    "currency": (CLEAN.replace("2500", '"$2,500.00"'), "read as 2500"),
    "space before a quote": (CLEAN.replace("2500", ' "2,500"'), "read as 2500"),
}


@pytest.mark.parametrize(("content", "told"), SAVED.values(), ids=SAVED)
def test_same_as_clean(content, told):
    output, notes = run(content)
    assert output["allocation"].to_list() == ALLOCATION
    assert output.select("id", "name").row(0) == ("007", "Café")
    assert output.width == 8
    assert told in notes if told else not notes


@pytest.mark.parametrize(
    ("decimal", "cells"),
    [
        (".", {"1,234.5": 1234.5, "($1,200)": -1200, "$(4)": -4, "-$4": -4, "7.1%": 0.071}),
        (".", {"1'000": 1000, "12,34,567": 1234567, "−3": -3, "3-": -3, "USD 5": 5, "1e3": 1000}),
        (".", dict.fromkeys(["1,5", "0,123", "(4", "--4", "-(4)", "1 2", "5 kg", "$", "1.2.3"])),
        (",", {"1.234,5 €": 1234.5, "1\u00a0234": 1234, "12,5 %": 0.125, "4 zł": 4, "1.5": None}),
        (None, {"1,234": None, "1.234": 1.234, "1,234.5": 1234.5}),
    ],
)
def test_spellings(decimal, cells):
    read = pl.select(number(pl.lit(pl.Series(list(cells))), decimal)).to_series()
    assert dict(zip(cells, read, strict=True)) == cells


@pytest.mark.parametrize(
    ("text", "cost"),
    [
        ("value;cost\n1,5;1,234\n", 1.234),
        ("value;cost\n1,5;1.234\n", 1234),
        ('value,cost\n1.5,"1,234"\n', 1234),
        ("value,cost\n1,1.234\n", 1.234),
    ],
)
def test_other_cells_settle_a_number(text, cost):
    assert run(text)[0]["allocated_cost"].item() == cost


@pytest.mark.parametrize(
    ("content", "words", "reading"),
    [
        ('value,cost\n1,2\n1,"1,234"\n', "'1,234' at line 3.*decimal=", {"decimal": ","}),
        ("value;cost\n1;1.234\n", "line 2.*decimal=", {"decimal": "."}),
        ("value;cost;a,b,c\n1;2;x,3,4\n", "separator=", {"separator": ";"}),
        (CLEAN.encode() + b"1,\xe9,1,1,1\n", "line 5.*encoding=", {"encoding": "latin-1"}),
        ("a,a\nvalue,cost\n1,2\n", "header_row=", {"header_row": 2}),
        (CLEAN + ",Total,,3970.25,\n", "line 5.*total_row=", {"total_row": "drop"}),
    ],
)
def test_doubt_names_its_remedy(content, words, reading):
    with pytest.raises(ef.InputError, match=words):
        run(content)
    assert run(content, reading=reading)[0]["allocation"].sum() > 0


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('Title\n\nn,value,cost\n"a\nb",1,1\n\nc,1,free\n', "'free' at line 7"),
        ("value,cost\n1,1.5\n1,2.5\n1,3,5\n", "line 4 of in.csv has 3 cells"),
        ('n,value,cost\na,1,1\n"b,1,1\nc,1,1\n', "quote.*line 3"),
        ("value;cost\n1;1.5\n1;2.5\n1;3,5\n", "'3,5' at line 4"),
        ("value,cost\n1,$1\n1,€2\n", "one currency"),
        ("value,cost,Cost\n1,2,3\n", "differ only in case"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        ("value,cost\n1,1\n1," + "1" * 2**20 + "\n", "line 3.*1 MiB"),
        (gzip.compress(b"value,cost\n" + b"1" * 2**22), "line 2.*1 MiB"),
    ],
    ids=range(9),
)
def test_refusal(content, words):
    with pytest.raises(ef.InputError, match=words):
        run(content)


def test_other_code_page():
    name = "Łąka przy szkole, źródło i ścieżka dla mieszkańców, więcej ławek, żłobek"
    output, _ = run(f"name;value;cost\n{name};1;1\n".encode("cp1250"))
    assert output["name"].item() == name


def test_quotes_within_cells():
    output, _ = run('name,value,cost\n5" pipe,1,1\n"a, b",1,1\n6" pipe,1,1\n')
    assert output["name"].to_list() == ['5" pipe', "a, b", '6" pipe']


def test_names_in_sql_and_flags():
    text = "Unit Cost ,VALUE,Kind\n2,1,a\n3,1,b\n4,1,a\n"
    output, _ = run(text, cost='"unit cost" * 2', where="kind = 'a'", by="KIND")
    assert output["allocated_cost"].to_list() == [4, 8]
    assert output.columns[:3] == ["Unit Cost", "VALUE", "Kind"]


@pytest.mark.parametrize(("cost", "spent"), [("Cost", 3), ('"cost"', 2)])
def test_exact_name_settles_case(cost, spent):
    assert run("value,cost,Cost\n1,2,3\n", cost=cost)[0]["allocated_cost"].item() == spent


@pytest.mark.parametrize("last", ["x,All,2039.5,3970.25,8", ",,2039.5,3970,8", "x,TOTAL:,1,1,1"])
def test_total_row(last):
    with pytest.raises(ef.InputError, match="total"):
        run(f"{CLEAN}{last}\n")
    dropped, _ = run(None, reading={"total_row": "drop"})
    assert dropped["allocation"].to_list() == ALLOCATION
    assert run(None, reading={"total_row": "keep"})[0].height == 4


@pytest.mark.parametrize(
    "text", [CLEAN + "010,Total Energies,5,6,1\n", "value,cost\n1,1\n2,2\n3,3"]
)
def test_ordinary_last_row_stays(text):
    assert run(text, reading={"total_row": "drop"})[0].height == len(text.splitlines()) - 1


def test_large_file_with_a_late_fraction(large):
    output, _ = run(f"id,value,cost\n{large}last,9,1.5\n", where="cost > 1.2 AND cost < 2")
    assert output["allocated_cost"].to_list() == [1.5]
    output, _ = run(f"id,value,cost\n{large}".replace(",", ";") + "last;99;1,5\n")
    assert output["allocated_cost"][-1] == 1.5


@pytest.mark.parametrize(
    ("last", "words"),
    [(b"all,47995,36000", "total"), (b"\xe9,1,1", "utf-8"), (b"a,1,1,1", "4 cells")],
)
def test_large_file_with_a_late_fault(large, last, words):
    with pytest.raises(ef.InputError, match=f"line 12002 .*{words}"):
        run(f"id,value,cost\n{large}".encode() + last + b"\nnote,,\n")


def test_labels_raise_no_doubt():
    output, notes = run('n,value,cost\na,1,1\nb,1,1\n"1,234",1,1\n', where="n = 'a'")
    assert (output.height, notes) == (1, "")


def test_padded_row_is_not_blank():
    assert run("n,value,cost\n , 1, 2\n , , \n")[0].height == 1


def test_extract_beside_parquet_is_left_alone():
    Path("data").mkdir()
    pl.DataFrame({"value": [1], "cost": [1]}).write_parquet("data/a.parquet")
    for name in ("README.txt", "extract.xlsx"):
        Path("data", name).write_text("notes")
    assert run(None, "data")[0].height == 1


def test_sheet_of_notes_is_passed_over():
    workbook([["Read me"]], more=[("Data", [["value", "cost"], [1, 3]])])
    assert "only 'Data'" in run(None, "in.xlsx")[1]


def test_workbook():
    rows = [
        ["Plan for 2025"],
        [],
        ["ID", "Start", None, "Value", "Cost"],
        ["007", date(2025, 1, 2), None, 1e-35, 1.234],
        [],
        ["8", date(2025, 1, 3), None, 2, "1.000,5 €"],
    ]
    workbook(rows, at=(1, 1))
    output, notes = run(None, "in.xlsx")
    assert output.row(0)[:4] == ("007", date(2025, 1, 2), 1e-35, 1.234)
    assert output["allocated_cost"].to_list() == [1.234, 1000.5]
    assert "row 4" in notes
    workbook([*rows, ["9", None, None, 1, "free"]], at=(1, 1))
    with pytest.raises(ef.InputError, match="'free' at cell F8"):
        run(None, "in.xlsx")


def test_sheets():
    workbook([["value", "cost"], [1, 2]], more=[("Other", [["value", "cost"], [1, 3]])])
    with pytest.raises(ef.InputError, match="sheet="):
        run(None, "in.xlsx")
    for sheet in ("other", 2):
        assert run(None, "in.xlsx", {"sheet": sheet})[0]["allocated_cost"].item() == 3


def test_workbook_limits(monkeypatch):
    workbook([["value", "cost"], [1, 2]], at=(1_000_000, 16_000))
    with pytest.raises(ef.InputError, match="20,000,000 cells"):
        run(None, "in.xlsx")
    monkeypatch.setattr("evenfill._io.text.workbook_size.MOST_UNPACKED", 10**5)
    with zipfile.ZipFile("in.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", " " * 10**5)
    with pytest.raises(ef.InputError, match="unpacks"):
        run(None, "in.xlsx")
    with pytest.raises(ef.InputError, match="workbook"):
        run(CLEAN, "in.xlsx")


def test_json_lines():
    rows = [{"id": "007", "Value": 1, "cost": 1}] * 200 + [{"Value": 2, "cost": 1.5, "late": True}]
    text = "\ufeff" + "".join(json.dumps(row) + "\n" for row in rows)
    output, _ = run(gzip.compress(text.encode()), "in.ndjson.gz")
    assert output.row(-1)[:6] == (None, 2, 1.5, True, 1, 1.5)
    with pytest.raises(ef.InputError, match="'free' at line 203"):
        run(text + '\n{"Value": 1, "cost": "free"}\n', "in.jsonl")
    with pytest.raises(ef.InputError, match="line 202"):
        run(text + '{"Value": 1,\n', "in.jsonl")
    assert run(text[1:], "in[1].jsonl")[0].height == 201


def test_command_tells_and_names_flags(cli):
    Path("in.txt").write_text("value;cost\n1;1,234\n")
    status, _, stderr = cli("allocate", "in.txt", "--budget", 1)
    assert status == 2
    assert "note: in.txt is separated by semicolons" in stderr
    assert "--decimal ," in stderr
    assert cli("allocate", "in.txt", "--budget", 1, "--decimal", ",").status == 0


@pytest.mark.parametrize(
    "reading",
    [{"decimal": ";"}, {"separator": "ab"}, {"encoding": "hex"}, {"header_row": -1}, {"shet": 1}],
)
def test_bad_setting(reading):
    with pytest.raises(ef.InputError):
        run(CLEAN, reading=reading)


def test_averages_after_a_total_go_with_it():
    saved = CLEAN + ",Total,2039.5,3970.25,8\n,Average,679.8,1323.4,2.7\n"
    with pytest.raises(ef.InputError, match=r"line 5 .* looks like a total"):
        run(saved)
    assert run(saved, reading={"total_row": "drop"})[0]["allocation"].to_list() == ALLOCATION


def test_a_merged_cell_counts_for_each_of_its_rows():
    with xlsxwriter.Workbook("in.xlsx") as book:
        sheet = book.add_worksheet()
        for place, name in enumerate(["town", "value", "cost"]):
            sheet.merge_range(0, place, 1, place, name)
        sheet.merge_range(2, 0, 3, 0, "Ayr")
        sheet.write(4, 0, "ayr ")
        for row in (2, 3, 4):
            sheet.write_row(row, 1, [row, 2000])
    table, notes = run(None, "in.xlsx", by="town")
    assert table["allocation"].to_list() == [0.5, 1, 1]
    assert "merged" in notes
    assert "'Ayr' and 'ayr ' differ" in notes


def test_what_a_spreadsheet_writes_for_zero_and_for_a_failed_formula():
    saved = "code,value,cost\n2E3,#DIV/0!,$5\n1E5,4, $-   \n3E1,1,$6000\n"
    table, _ = run(saved, on_missing="skip")
    assert table.select("code", "allocation").rows() == [("2E3", 0), ("1E5", 1), ("3E1", 0.5)]


def test_long_integers_in_quotes_stay_apart():
    lines = (json.dumps({"id": str(2**60 + i), "value": 1, "cost": 1}) for i in range(2))
    assert run("\n".join(lines), "in.jsonl", where=f"id = {2**60 + 1}")[0].height == 1
