"""Text that is long, wide or in many files reads as a small file does."""

from pathlib import Path

import polars as pl
import pytest

import evenfill as ef
from evenfill._io.inputs import open_table
from saved import in_blocks, read, save, text

pytestmark = pytest.mark.usefixtures("folder")

LINES = [f"{i},part {i},{i % 7 + 1},{i % 5 + 1},{i % 4}.5\n" for i in range(600)]


def with_line(line, at, lines=LINES):
    return text("id,name,value,cost,size\n" + "".join([*lines[:at], line + "\n", *lines[at:]]))


@pytest.mark.parametrize("at", [0, 300, 600])
@pytest.mark.parametrize(
    ("line", "cells"),
    [
        ('1,3" nail,2,3,1', (1, '3" nail', 2, 3, 1.0)),
        ('1,"say \\"no\\", twice",2,3,1', (1, 'say "no", twice', 2, 3, 1.0)),
        ('1,"Big" top,2,3,1', (1, '"Big" top', 2, 3, 1.0)),
        ('1,"a, b" ,2,3,1', (1, "a, b", 2, 3, 1.0)),
        ('1, "a, b",2,3,1', (1, "a, b", 2, 3, 1.0)),
        ('1,"a\n""b""\n",2,3,1', (1, 'a\n"b"\n', 2, 3, 1.0)),
        ('1,a,2,"1,5",1', (1, "a", 2, 1.5, "1")),
        ("1,a,2,$4,1,,", (1, "a", 2, 4.0, 1.0)),
        ("1.5,a,2.5,3", (1.5, "a", 2.5, 3, None)),
        ("007,a,2,3,1.50", ("007", "a", 2, 3, "1.50")),
        ("-0,a,+2,3,x", (-0.0, "a", 2.0, 3, "x")),
        ("9223372036854775808,a,2,3,1", ("9223372036854775808", "a", 2, 3, 1.0)),
    ],
)
def test_a_cell_reads_the_same_anywhere(monkeypatch, line, cells, at):
    in_blocks(monkeypatch, 5000)
    output, _ = read(with_line(line, at))
    assert output.height == 601
    assert [(cell, type(cell)) for cell in output.row(at)[:5]] == [(c, type(c)) for c in cells]
    assert float(output["id"][450 + (at <= 450)]) == 450


@pytest.mark.parametrize("at", [1, 300, 600])
@pytest.mark.parametrize(
    ("line", "words"),
    [("1,a,2,€3,1", "mixes"), ("1,a,2,$3,1,more", "6 cells"), ('1,"a,2,$3,1', "quote")],
)
def test_a_fault_is_the_same_anywhere(monkeypatch, line, words, at):
    in_blocks(monkeypatch)
    dollars = [f"{i},part,2,${i % 9 + 1},1\n" for i in range(600)]
    with pytest.raises(ef.InputError, match=words) as caught:
        read(with_line(line, at, dollars))
    assert f"line {at + 2} of" in str(caught.value)


def test_cells_pass_through_to_text_as_written(monkeypatch):
    in_blocks(monkeypatch)
    name = with_line("007,a,2.50,+3,1e3", 400)
    ef.allocate_dataset(name, "out.csv", budget=9, where="size >= 0 AND id >= 0")
    before, after = (pl.read_csv(own, infer_schema=False) for own in (name, "out.csv"))
    assert after[:, :5].equals(before)


def test_a_wide_file():
    names = ["value", "cost", *(f"f{j}" for j in range(1500))]
    rows = [[i + 1, 2, *([i, i / 4, f"0{i}"] * 500)] for i in range(20)]
    output, _ = read(save([names, *rows]), where="f0 >= 0")
    assert output[:, :-3].rows() == list(map(tuple, rows))


def test_small_and_large_files_together(monkeypatch):
    in_blocks(monkeypatch)
    Path("parts").mkdir()
    text("id,name,value,cost,size\n" + "".join(LINES), "parts/a.csv")
    text("Cost;ID;name;value;size\n1;600;x;2;3\n", "parts/b.csv")
    text("ID,name,value,cost,size\n" + "".join(LINES) + "601,y,1,0.5,1\n", "parts/c.csv")
    with pytest.warns(UserWarning, match="semicolons"), open_table("parts") as table:
        assert table.count() == 1202
    output, _ = read("parts")
    assert output[:, :5].gather([599, 600, 1201]).rows() == [
        (599, "part 599", 5, 5, 3.5),
        (600, "x", 2, 1, 3),
        (601, "y", 1, 0.5, 1),
    ]


def test_files_in_two_currencies():
    names = [text("value,cost\n1,$2\n", "a.csv"), text("value,cost\n1,£2\n", "b.csv")]
    with pytest.raises(ef.InputError, match="one currency"):
        read(names)


@pytest.mark.parametrize("names", [("*", "^a.*$"), ("^b$", "*"), ("", " ")])
@pytest.mark.parametrize("height", [3, 1200])
def test_names_that_polars_takes_for_patterns(monkeypatch, names, height):
    in_blocks(monkeypatch, 9000)
    rows = [[f"a{i}" if i else None, i + 0.5, 1, 2] for i in range(height)]
    output, _ = read(save([[*names, "value", "cost"], *rows]))
    assert output[:, :4].rows() == list(map(tuple, rows))


def test_a_large_file_of_blank_rows(monkeypatch):
    in_blocks(monkeypatch)
    output, _ = read(text("value,cost,\n" + ",,\n" * 2000 + "1,2,\n" + " ,\n" * 2000))
    assert output[:, :-3].rows() == [(1, 2)]


@pytest.mark.parametrize(
    "spelling", ["{}", "-{}", "0.{}", "-0.{}", ".{}", "-.{}", "0.0{}", ".0{}", "0.000{}", "{}e-19"]
)
@pytest.mark.parametrize("digits", [17, 18])
def test_digits_that_a_float_would_lose_stay_text(spelling, digits):
    cell = spelling.format("123456789123456789"[:digits])
    Path("in.csv").write_text(f"value,cost\n0.5,1\n{cell},1\n")
    ef.allocate_dataset("in.csv", "out.parquet", budget=1)
    assert pl.read_parquet("out.parquet")["value"][1] == (cell if digits > 17 else float(cell))
