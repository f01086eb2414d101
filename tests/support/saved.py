"""Rows saved as people save them, and what a run makes of those."""

import csv
import warnings
from pathlib import Path

import polars as pl
import xlsxwriter

import evenfill as ef


def save(rows, kind="csv"):
    """Gives the file's name."""
    if kind == "csv":
        with Path("in.csv").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    else:
        with xlsxwriter.Workbook("in.xlsx") as book:
            sheet = book.add_worksheet()
            for i, row in enumerate(rows):
                sheet.write_row(i, 0, row)
    return f"in.{kind}"


def text(content, name="in.csv"):
    """Gives the file's name."""
    Path(name).write_bytes(content.encode())
    return name


def read(name, reading=None, **options):
    """The output of a run, and its notes."""
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        ef.allocate_dataset(name, "out.parquet", budget="50%", reading=reading, **options)
    return pl.read_parquet("out.parquet"), "\n".join(str(note.message) for note in notes)


def in_blocks(monkeypatch, size=2000):
    """Makes a file of some kilobytes a large one."""
    monkeypatch.setattr("evenfill._io.text.delimited.HEAD", size)
    monkeypatch.setattr("evenfill._io.text.blocks.BLOCK", size)
