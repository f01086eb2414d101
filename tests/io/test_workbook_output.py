"""A workbook that is written can be read by people, and by the next run."""

from datetime import date

import openpyxl
import polars as pl
import pytest

import evenfill as ef

pytestmark = pytest.mark.usefixtures("folder")

POUNDS, DAY = '"£"#,##0', "d mmmm yyyy"
ROWS = [
    ["Riverside Community Kitchen", 0.5, 1_200_000, date(2025, 9, 1), 7],
    ["=1+1", 0.25, 999, date(2025, 9, 2), 8],
    ["Choir", 0.125, 4000, date(2025, 9, 3), 9],
]
FORMATS = ["General", "0%", POUNDS, DAY, "00000"]


def save(path="in.xlsx", formats=(FORMATS,) * 3):
    """The table starts at B3, under a title."""
    book = openpyxl.Workbook()
    book.active["B1"] = "Grants"
    for i, row in enumerate([["name", "value", "Cost", "due", "code"], *ROWS]):
        for j, content in enumerate(row):
            cell = book.active.cell(i + 3, j + 2, content)
            cell.number_format = formats[i - 1][j] if i else "0.000"
            cell.data_type = "s" if isinstance(content, str) else cell.data_type
    book.save(path)
    return path


def written(source, **options):
    with pytest.warns(UserWarning, match="header"):
        ef.allocate_dataset(source, "out.xlsx", **{"budget": 3000} | options)
    return openpyxl.load_workbook("out.xlsx")


def test_number_formats_are_kept_and_the_money_has_that_of_the_cost():
    sheet = written(save(), where="code > 7").active
    for row in sheet.iter_rows(min_row=2):
        assert [cell.number_format for cell in row[:7]] == [*FORMATS, "General", POUNDS + ".00"]
    assert (sheet["A2"].value, sheet["A2"].data_type) == ("=1+1", "s")


def test_the_money_has_the_format_of_the_cap_if_a_unit_costs_1():
    assert written(save(), cost=1, cap="cost").active["G2"].number_format == POUNDS + ".00"


@pytest.mark.parametrize(("other", "kept"), [('"€"#,##0', "General"), (POUNDS + ".00", POUNDS)])
def test_a_column_of_several_units_gets_none_of_them(other, kept):
    odd = [other if own == POUNDS else own for own in FORMATS]
    assert written(save(formats=[odd, FORMATS, FORMATS])).active["C2"].number_format == kept


def test_workbooks_keep_the_formats_on_which_they_agree():
    euros = ['"€"0' if own == POUNDS else own for own in FORMATS]
    sheet = written([save(), save("more.xlsx", [euros] * 3)]).active
    assert (sheet["B2"].number_format, sheet["C2"].number_format) == ("0%", "General")


def test_columns_are_as_wide_as_what_they_show():
    columns = written(save()).active.column_dimensions
    for letter, shown in {"A": ROWS[0][0], "C": "£1,200,000", "D": "30 September 2025"}.items():
        assert len(shown) < columns[letter].width < len(shown) + 8


def test_the_second_sheet_sums_up_the_run():
    rows = pl.DataFrame({"=m": ["=a", "=a", "b"], "value": [3, 2, 1], "cost": 1000})
    limit = ef.Limit(1, per="=m", at_most=1, name="=each")
    summary = ef.allocate_dataset(rows, "out.xlsx", budget=1500, limits=[limit])
    book = openpyxl.load_workbook("out.xlsx")
    assert book.sheetnames == ["allocation", "summary"]
    lines = list(book["summary"].values)
    pairs = {line[:2] for line in lines}
    assert {("spent", summary.spent), ("value", summary.value), ("cost", "cost")} <= pairs
    assert [line[3] for line in lines if line[0] == "=each"] == [1, 1]
    assert {cell.data_type for row in book["summary"] for cell in row} == {"n", "s"}


def test_it_is_read_back_with_no_word_about_its_summary():
    first = written(save()).active["G3"].value
    again = ef.allocate_dataset(
        "out.xlsx", None, budget=3000, prefix="new_", previous="out.xlsx", key="name"
    )
    assert (first, again.rows, again.change.matched, again.change.moved) == (999, 3, 3, 0)


def test_a_users_own_summary_sheet_is_not_passed_over():
    book = openpyxl.load_workbook(save())
    book.copy_worksheet(book.active).title = "summary"
    book.save("in.xlsx")
    with pytest.raises(ef.InputError, match="several sheets"):
        ef.allocate_dataset("in.xlsx", None, budget=1)


def test_a_column_of_numbers_and_text_keeps_each_as_it_was():
    book, cells = openpyxl.Workbook(), [1200.5, "tbc", "007", None, 7, "12"]
    for row in [("value", "cost", "last year"), *((1, 1, cell) for cell in cells)]:
        book.active.append(row)
    book.active["C2"].number_format = POUNDS
    book.save("in.xlsx")
    ef.allocate_dataset("in.xlsx", "out.xlsx", budget=1)
    column = openpyxl.load_workbook("out.xlsx").active["C"][1:]
    assert [cell.value for cell in column] == cells
    assert column[0].number_format == POUNDS
