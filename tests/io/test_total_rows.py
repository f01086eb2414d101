"""A total gets no money in silence, and an ordinary row is not taken for one."""

import numpy as np
import pytest

import evenfill as ef
from saved import in_blocks, read, save

pytestmark = pytest.mark.usefixtures("folder")

HEADER = ["area", "site", "value", "cost"]
EAST = [["East", "mill", 14, 120], ["East", "quay", 9, 75], ["East", "barn", 22, 310]]
WEST = [["West", "pier", 5, 64], ["West", "kiln", 17, 230]]
BOTH = EAST + WEST
DROP = {"total_row": "drop"}


def total(area, rows, site=""):
    return [area, site, sum(row[2] for row in rows), sum(row[3] for row in rows)]


def grouped(east, west, site=""):
    return [*EAST, total(east, EAST, site), *WEST, total(west, WEST, site)]


TOTALS = {
    "above": [total("Total", BOTH), *BOTH],
    "above, filled": [total("Company", BOTH, "any"), *BOTH],
    "all": [total("All areas", BOTH, "any"), *BOTH],
    "of other rows": [*BOTH, ["Total: paused", "", 3, 8], ["Total - hidden", "--", 0, 0]],
    "subtotals": grouped("Subtotal East", "Subtotal West"),
    "pivot": [*grouped("East Total", "West Total"), total("Grand Total", BOTH)],
    "pivot, filled": grouped("East Total", "West Total", "any"),
    "before the name": grouped("Total East", "Total West", "any"),
    "repeated": [*grouped("Total", "Total", "any"), total("Total", BOTH, "any")],
    "german": [*grouped("East Ergebnis", "West Ergebnis"), total("Gesamtergebnis", BOTH)],
    "russian": [*EAST, total("Итого", EAST), *WEST],
    "chinese": [*EAST, total("小计", EAST), *WEST, total("总计", BOTH)],
    "heading its group": [total("East total", EAST), *EAST, total("West total", WEST), *WEST],
    "unlabelled": [*grouped("", ""), total("", BOTH)],
    "unlabelled, once": [*EAST, total("", EAST), *WEST],
    "only the area": grouped("East", "West"),
    "rounded": [*EAST, ["East total", "", 45.1, 505.4], *WEST],
    "then a footnote": [*BOTH, total("", BOTH), [], ["Source: the ledger"]],
}


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
@pytest.mark.parametrize("rows", TOTALS.values(), ids=TOTALS)
def test_totals_stop_a_run_or_are_dropped(rows, kind):
    name = save([HEADER, *rows], kind)
    first = next(i for i, row in enumerate(rows, 2) if row not in BOTH)
    with pytest.raises(ef.InputError, match=f"(line|row) {first} of .* total.*total_row="):
        read(name)
    assert read(name, DROP)[0][:, :4].rows() == list(map(tuple, BOTH))


@pytest.mark.parametrize("at", [0, 2, 5])
@pytest.mark.parametrize("firm", ["Total Energies", "TotalCare", "Cereal Total", "All Saints"])
def test_a_name_is_no_total(firm, at):
    rows = [*BOTH[:at], [firm, "depot", 11, 400], *BOTH[at:]]
    assert read(save([HEADER, *rows]), DROP)[0].height == 6


@pytest.mark.parametrize("row", [["Company", "any", 67.1, 799.5], ["Average", "any", 13.4, 159.8]])
def test_rounded_sums_and_a_lone_average_are_pointed_out(row):
    output, notes = read(save([HEADER, *BOTH, row]))
    assert output.height == 6
    assert "line 7 of in.csv may be a total" in notes


def test_a_category_is_pointed_out():
    rows = [[kind, *row[1:]] for kind, row in zip(["Total", "Partial"] * 3, BOTH, strict=False)]
    output, notes = read(save([HEADER, *rows]))
    assert output.height == 5
    assert "line 2 of in.csv, like 2 more, may be a total" in notes


def test_small_numbers_with_gaps_are_no_totals():
    random = np.random.default_rng(1)
    for _ in range(10):
        numbers = random.integers(1, 9, (60, 2)).tolist()
        rows = [["" if random.random() < 0.2 else "a", "b", *pair] for pair in numbers]
        assert read(save([HEADER, *rows]))[0].height == 60


def test_a_condition_may_leave_totals_out():
    name = save([HEADER, *TOTALS["pivot"]])
    assert read(name, where="area IN ('East', 'West')")[0].height == 5
    with pytest.raises(ef.InputError, match="line 8"):
        read(name, where="area LIKE 'West%'")
    assert read(name, {"total_row": "keep"})[0].height == 8


def test_lines_are_named_past_dropped_rows():
    rows = [total("Total", BOTH), *grouped("Subtotal", "Subtotal"), ["North", "shed", 1, "free"]]
    with pytest.raises(ef.InputError, match="'free' at line 10"):
        read(save([HEADER, *rows]), DROP)


@pytest.mark.parametrize("spelling", ["{}", "${:,}"])
@pytest.mark.parametrize("at", [0, 700, 1500])
@pytest.mark.parametrize("label", ["Total", "", "Company"])
def test_a_total_anywhere_in_a_large_file(monkeypatch, label, at, spelling):
    in_blocks(monkeypatch, 9000)
    rows = [[f"a{i % 9}", f"s{i}", i % 13 + 1, i % 7 + 2] for i in range(1500)]
    rows.insert(at, total(label, rows, "any"))
    name = save([HEADER, *([*row[:3], spelling.format(row[3])] for row in rows)])
    with pytest.raises(ef.InputError, match=f"line {at + 2} of"):
        read(name)
    output, _ = read(name, DROP | {"decimal": "."})
    assert (output.height, output["cost"].max()) == (1500, 8)


@pytest.mark.parametrize("is_total", [True, False])
def test_many_gaps_in_a_large_file(monkeypatch, is_total):
    in_blocks(monkeypatch, 9000)
    rows = []
    for i in range(600):
        group = [[f"a{i}", f"s{j}", i % 13 + j, i % 7 + 2] for j in range(3)]
        rows += [*group, total("", group) if is_total else ["", "", 1, 1]]
    assert read(save([HEADER, *rows]), DROP)[0].height == (1800 if is_total else 2400)


def test_a_remark_is_no_label():
    rows = [[*row, "fine"] for row in BOTH[:-1]] + [[*BOTH[-1], "Total: to be agreed"]]
    assert read(save([[*HEADER, "remark"], *rows]))[0].height == 5
