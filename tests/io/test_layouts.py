"""Where a table starts and ends, and what its columns are called."""

import pytest

import evenfill as ef
from saved import in_blocks, read, save, text

pytestmark = pytest.mark.usefixtures("folder")
both = pytest.mark.parametrize("kind", ["csv", "xlsx"])

HEADER = ["site", "value", "cost"]
ROWS = [["mill", 14, 120], ["quay", 9, 75], ["barn", 22, 310]]
BY_PLACE = {"value": "column_2", "cost": "column_3"}


def cells(name, reading=None, **options):
    return [list(row[:-3]) for row in read(name, reading, **options)[0].rows()]


@both
@pytest.mark.parametrize(
    "below",
    [
        [["Source: the ledger"]],
        [[], ["Figures are rounded to pounds"], [], ["Unaudited"]],
        [["* estimated"], ["** not yet known"]],
        [[], ["Exported on", "3 May"]],
        [["Note: one", " two", " three", " four"]],
    ],
)
def test_footnotes(below, kind):
    output, notes = read(save([HEADER, *ROWS, *below], kind))
    assert output["site"].to_list() == ["mill", "quay", "barn"]
    assert "footnotes" in notes


@both
@pytest.mark.parametrize(
    "below", [[["shed", "", ""]], [["old shed"]], [[], ["shed", "", ""]], [["* shed", "", 4]]]
)
def test_a_row_without_its_numbers_is_no_footnote(below, kind):
    with pytest.raises(ef.InputError, match="value is null"):
        read(save([HEADER, *ROWS, *below], kind))


def test_footnotes_of_a_large_file(monkeypatch):
    in_blocks(monkeypatch)
    output, notes = read(save([HEADER, *ROWS * 2500, [], ["Notes:\nnone, so far"]]))
    assert output.height == 7500
    assert "line 7503" in notes


@both
def test_no_header(kind):
    with pytest.raises(ef.InputError, match='header_row="0"'):
        read(name := save(ROWS, kind))
    assert "looks like data" in read(name, value=1, cost=2)[1]
    assert cells(name, {"header_row": 0}, **BY_PLACE) == ROWS


def test_no_header_and_decimal_commas():
    name = text("mill;2;0,5\nquay;3;1,5\n")
    assert cells(name, {"header_row": 0}, **BY_PLACE) == [["mill", 2, 0.5], ["quay", 3, 1.5]]


@pytest.mark.parametrize(
    "content",
    [
        "site value cost\nmill 14 120\nquay 9 75\nbarn 22 310\n",
        "  site  value cost \r\n  mill     14  120\r\n  quay      9   75 \r\n\r\n barn 22 310",
        'site   value cost\n"mill"  14 120 \nquay 9 75\nbarn 22 310\n',
    ],
)
def test_spaces(content):
    with pytest.raises(ef.InputError, match='separator="space"'):
        read(text(content))
    assert cells("in.csv", {"separator": "space"}) == ROWS


def test_an_empty_cell_between_single_spaces():
    name = text("value site cost\n1  2\n3 quay 4\n")
    assert cells(name, {"separator": "space"}) == [[1, None, 2], [3, "quay", 4]]


@both
@pytest.mark.parametrize("times", [1, 100])
def test_first_and_last_row(kind, times):
    other = [["cost", "value", "site"], [5, 6, "pier"], [7, 8, "kiln"]]
    name, end = save([HEADER, *ROWS * times, [], *other], kind), 3 * times + 1
    assert cells(name, {"first_row": end - 1, "last_row": end}) == ROWS[1:]
    assert cells(name, {"last_row": 2}) == ROWS[:1]
    assert cells(name, {"header_row": 0, "first_row": 2, "last_row": 4}, **BY_PLACE) == ROWS
    for first in (end + 2, end + 3):
        assert cells(name, {"first_row": first}) == other[1:]


@pytest.mark.parametrize(
    "reading",
    [{"first_row": 0}, {"first_row": 3, "last_row": 2}, {"header_row": 2, "first_row": 2}],
)
def test_rows_out_of_order(reading):
    with pytest.raises(ef.InputError, match="row is"):
        read(save([HEADER, *ROWS]), reading)


@both
@pytest.mark.parametrize("reading", [{"first_row": 9}, {"first_row": 9, "last_row": 12}])
def test_a_first_row_past_the_end(reading, kind):
    with pytest.raises(ef.InputError, match=r"from .* 9 on"):
        read(save([HEADER, *ROWS], kind), reading)


def test_flags(cli):
    name = text("2 100\n6 3\n4 1\nend\n")
    flags = "--separator space --header-row 0 --first-row 2 --last-row 3 --budget 1"
    done = cli("allocate", name, *flags.split(), "--value", "column_1", "--cost", "column_2")
    assert done.status == 0


@both
def test_numbers_above_the_names(kind):
    assert cells(save([[1, 2, 3], ["", "Amounts"], HEADER, *ROWS], kind)) == ROWS


@both
def test_a_second_row_of_headings(kind):
    rows = [[*row, 1, "x", "y" * (i % 2), "z" * (i > 1)] for i, row in enumerate(ROWS * 2)]
    second = ["Place", "Gain", "", "Most", "Owner", "Agent", "Bank"]
    output, _ = read(save([[*HEADER, "cap", "", "", ""], second, *rows], kind))
    assert output.height == 6


@both
def test_a_row_of_units_is_named(kind):
    name = save([HEADER, ["name", "points", "pounds"], *ROWS], kind)
    with pytest.raises(ef.InputError, match="first_row="):
        read(name)
    assert cells(name, {"first_row": 3}) == ROWS


@both
def test_a_heading_is_not_silently_a_constant(kind):
    top = [["", "", "Build", "", "Run"], ["", "Rate:", 0.02, 0.04, 0.02, 0.04], ["site", "value"]]
    top[2] += [""] * 4
    name = save([*top, ["mill", 1, 20, 30, 4, 5], ["quay", 2, 60, 70, 8, 9]], kind)
    for reading in ({}, {"header_row": 3}):
        with pytest.raises(ef.InputError, match=r"0\.04, which is also over the column"):
            read(name, reading, cost="0.04")
    assert "taken as a constant" in read(name, cost=0.04)[1]
    assert read(name, cost="Run 0.04")[0]["allocated_cost"].sum() == pytest.approx(7)
