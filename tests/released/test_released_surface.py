"""Everything that was released is still there. Additions are free."""

import pins
import pytest
import surface

RECORDED = pins.read("surface")
# A target or a least ratio can stand in for the budget, which no call that gave one will notice.
for _name in (
    *("allocate", "allocate_dataset", "allocate_many", "allocate_table", "fit", "stream"),
    *("expr.allocate", "expr.summary"),
):
    _function = RECORDED["names"][_name]
    _function["parameters"]["budget"] += " = None"
    _function["required"] = " ".join(n for n in _function["required"].split() if n != "budget")
# A history can stand in for the source and its noise, and a column for the budget.
_tune = RECORDED["names"]["tune"]
_tune["parameters"] |= {name: f"{_tune['parameters'][name]} = None" for name in ("source", "noise")}
_tune["required"], RECORDED["commands"]["tune"]["required"] = "budget", ""


@pytest.mark.parametrize("part", RECORDED)
def test_still_there(folder, part):
    assert list(pins.differences(RECORDED[part], surface.PARTS[part]())) == []


@pytest.mark.parametrize(
    ("found", "count"),
    [
        ({"a": {"b": [0.0], "new": 1}, "new": 2}, 0),
        ({"a": {}}, 1),
        ({"a": None}, 1),
        ({"a": {"b": [-0.0]}}, 1),
        ({"a": {"b": [0]}}, 1),
        ({"a": {"b": [0.0, 0.0]}}, 1),
    ],
)
def test_only_additions_go_unnoticed(found, count):
    assert len(list(pins.differences({"a": {"b": [0.0]}}, found))) == count
