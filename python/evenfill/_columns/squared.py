"""A sum of money is a cost or a cap. As both, it is squared."""

from typing import Any

from evenfill._errors import note

_SAMPLE = 64
# Two short columns of small integers may agree by chance.
_TELLING = 4


def note_squared(column: str, one: str) -> None:
    """`one` is a cap of 1 as the caller would write it."""
    note(
        f"{column} is both the cost and the cap, so a row can be given its square: "
        f"if it is the total that a row asks for, keep it as the cost, with cap={one}"
    )


def note_same_cells(cost: Any, cap: Any, is_one_object: bool) -> None:
    """For arrays. A frame gives a new object each time, so a sample of cells is compared."""
    if isinstance(cost, float) or isinstance(cap, float):
        return
    if not 0 < len(cost) == len(cap) or cost.item(0) != cap.item(0):
        return
    step = len(cost) // _SAMPLE + 1
    cells = cost[::step].tolist()
    is_same = is_one_object or (len(set(cells)) >= _TELLING and cells == cap[::step].tolist())
    if is_same and max(cells) > 1:
        note_squared("one column", "1")
