"""Single numbers as people give them: budgets, tolerances and counts."""

import operator
import re
from typing import SupportsFloat, TypeAlias

from evenfill._errors import InputError, shown

Quantity: TypeAlias = SupportsFloat | str

_NUMBER = (
    r"(?a)(?P<digits>[+-]?(?:\d+(?:_\d+)*(?:\.\d*)?|\.\d+))(?:[eE](?P<exponent>[+-]?\d{1,4}))?"
    r"\s*(?P<unit>[%kKM]?)"
)
_POWERS = {"": 0, "%": -2, "k": 3, "K": 3, "M": 6}


def _read(name: str, given: object, examples: str) -> tuple[float, bool]:
    """The number, and whether it was written as a percentage."""
    try:
        if isinstance(given, str):
            if match := re.fullmatch(_NUMBER, given.strip()):
                # Moving the exponent rounds once, where multiplying would round twice.
                exponent = int(match["exponent"] or 0) + _POWERS[match["unit"]]
                return float(f"{match['digits']}e{exponent}"), match["unit"] == "%"
            if given.strip().lower().lstrip("+-") in ("inf", "infinity", "nan"):
                return float(given), False
        elif not isinstance(given, bool | bytes) and getattr(given, "ndim", 0) == 0:
            return float(given), False  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} is {shown(given)}", f"give a number such as {examples}")


def looks_like_number(text: str) -> bool:
    """Whether text that could also name a column is meant as a number."""
    return re.fullmatch(_NUMBER, text.strip()) is not None


def read_budget(given: object) -> tuple[float, bool]:
    """A budget's number, and whether that is a fraction of the ranked rows' demand."""
    if type(given) is float:
        return given, False
    return _read("budget", given, "250000, 250k or 1.5M, or a share of demand such as 40%")


def read_number(name: str, given: object) -> float:
    """A number that may be written as a percentage."""
    return given if type(given) is float else _read(name, given, "0.01 or 1%")[0]


def read_count(name: str, given: object, least: int = 1) -> int:
    """A whole number that fits 63 bits."""
    if hasattr(given, "__index__") and not isinstance(given, bool):
        count = operator.index(given)
        if least <= count < 2**63:
            return count
    raise InputError(f"{name} is {shown(given)}", f"give a whole number from {least} to 2^63 - 1")
