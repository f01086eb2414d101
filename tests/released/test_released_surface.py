"""Everything that was released is still there. Additions are free."""

import pins
import pytest
import surface

RECORDED = pins.read("surface")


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
