"""Rules: the ways to give each row a group ratio."""

from dataclasses import dataclass
from typing import TypeAlias

from evenfill._errors import InputError
from evenfill._quantities import Quantity, read_number

DEFAULT_TOLERANCE = 0.01


@dataclass(frozen=True, init=False)
class Bands:
    """Groups rows whose ratios are within a factor of `1 + tolerance`, on a fixed grid.

    A tolerance of 0 gives the exact optimum, with ties shared; `inf` makes all rows one group.
    """

    tolerance: float

    def __init__(self, tolerance: Quantity = DEFAULT_TOLERANCE) -> None:
        number = read_number("tolerance", tolerance)
        if not number >= 0:
            raise InputError(f"tolerance is {number}", "give 0 or more, such as 0.01 for 1%")
        object.__setattr__(self, "tolerance", number)


Rule: TypeAlias = Bands
