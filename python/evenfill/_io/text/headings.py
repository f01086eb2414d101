"""A number that is given for a column, where a heading is spelled the same."""

import math

from evenfill._errors import InputError, note
from evenfill._io.text.grid import Grid
from evenfill._io.text.spelling import looks_numeric


def check_constant(grid: Grid, role: str, given: str | float, is_header_given: bool) -> None:
    """Raise if the heading is more likely meant than the constant. Else note it."""
    layout = grid.layout
    if (wanted := _number(str(given))) is None:
        return
    for line, cells in reversed(layout.top):
        numbers = [_number(cell) for cell in cells[: len(layout.names)]]
        for j, own in enumerate(numbers):
            if own is None or not math.isclose(own, wanted) or layout.names[j] not in grid.sample:
                continue
            name, place = layout.names[j], f"{layout.unit} {line} of {grid.name}"
            problem = f"{role} is {given}, which is also over the column {name!r} in {place}"
            is_heading = len(numbers) - numbers.count(None) > 1 and not is_header_given
            if isinstance(given, str) and (is_heading or not layout.header[j].strip()):
                remedy = f"give that column's name, or write the constant as {given}+0"
                raise InputError(problem, remedy)
            note(f"{problem}; it is taken as a constant")
            return


def _number(cell: str) -> float | None:
    if not looks_numeric(cell):
        return None
    try:
        return float(cell.strip(" %()").replace(",", ".")) / (100 if "%" in cell else 1)
    except ValueError:
        return None
