"""Single numbers as people give them: budgets, tolerances and counts."""

import operator
import re
import unicodedata
from numbers import Real
from typing import NamedTuple, SupportsFloat, TypeAlias

from evenfill._errors import InputError, note, shown

Quantity: TypeAlias = SupportsFloat | str
Budget: TypeAlias = tuple[float | None, bool]
"""Its number, if there is one, and whether that is a fraction of what all would cost."""

CURRENCY_CODES = "USD|EUR|GBP|CHF|JPY|CNY|INR|CAD|AUD|NZD|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|ZAR"
# Python's patterns have no class for currency signs, so each is first made the generic one.
_CURRENCY = rf"(?:US|[RACS]|AU|CA|NZ|HK)?¤|{CURRENCY_CODES}|zł|Kč|kr\.?"
_AMOUNT = (
    rf"(?P<sign>[+-]?) ?(?P<before>{_CURRENCY})? ?(?P<inner>[+-]?)"
    r"(?P<digits>[0-9.,](?:[0-9.,_' ]*[0-9.,])?)(?:[eE](?P<exponent>[+-]?[0-9]{1,4}))?"
    rf" ?(?P<unit>[%kKM]?) ?(?P<after>{_CURRENCY})?"
)
_SIGNS = str.maketrans("−–\u2019", "--'")
_POWERS = {"": 0, "%": -2, "k": 3, "K": 3, "M": 6}
_LONGEST = 2000
_SETTLE = 'give the decimal mark with decimal="." or with decimal=","'


class _Amount(NamedTuple):
    point: float | None
    """The number if the decimal mark is a point, and if it can be."""
    comma: float | None
    is_share: bool
    digits: str
    has_currency: bool

    @property
    def is_doubtful(self) -> bool:
        return None not in (self.point, self.comma) and self.point != self.comma


def _plain(digits: str, mark: str) -> str | None:
    """Digits without their grouping, and with a point for `mark`."""
    group = "[., ']".replace(mark, "")
    # Groups of two before the last are India's lakhs and crores.
    whole = (
        rf"\d+(?:_\d+)*|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    )
    if re.fullmatch(rf"(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+", digits):
        return re.sub(group, "", digits).replace(",", ".")
    return None


def _amount(text: str) -> _Amount | None:
    if len(text := " ".join(text.split()).translate(_SIGNS)) > _LONGEST:
        return None
    text = "".join("¤" if unicodedata.category(letter) == "Sc" else letter for letter in text)
    if not (match := re.fullmatch(_AMOUNT, text)):
        return None
    sign, digits, unit = match["sign"] + match["inner"], match["digits"], match["unit"]
    currencies = bool(match["before"]) + bool(match["after"])
    if len(sign) > 1 or currencies + (unit == "%") > 1:
        return None
    # Moving the exponent rounds once, where multiplying would round twice.
    exponent = int(match["exponent"] or 0) + _POWERS[unit]
    spellings = (_plain(digits, mark) for mark in ".,")
    point, comma = (float(f"{sign}{plain}e{exponent}") if plain else None for plain in spellings)
    if point is None and comma is None:
        return None
    return _Amount(point, comma, unit == "%", digits, bool(currencies))


def _settled(name: str, text: str, amount: _Amount, decimal: str | None) -> float:
    """Only one mark before three digits can be read both ways."""
    point, comma = amount.point, amount.comma
    if point is None or comma is None or point == comma:
        return next(number for number in (point, comma) if number is not None)
    has_comma = "," in amount.digits
    if amount.is_share and not has_comma:
        return point
    if decimal == ",":
        if not has_comma:
            _tell(name, text, comma, point)
        return comma
    if decimal is None and amount.is_share:
        raise InputError(f"{name} is {shown(text)}, which can be read two ways", "write a point")
    if decimal is None and (has_comma or amount.has_currency or amount.digits.endswith("00")):
        _tell(name, text, point, comma)
    return point


def _tell(name: str, text: str, taken: float, other: float) -> None:
    note(f"the {name} {shown(text)} is read as {taken:.15g}; if you mean {other:.15g}, write that")


def _read(name: str, given: object, examples: str, decimal: str | None) -> tuple[float, bool]:
    """The number, and whether it was written as a percentage."""
    if isinstance(given, str) and (amount := _amount(given)):
        return _settled(name, given, amount, decimal), amount.is_share
    try:
        if isinstance(given, str):
            if given.strip().lower().lstrip("+-") in ("inf", "infinity", "nan"):
                return float(given), False
        elif not isinstance(given, bool | bytes) and getattr(given, "ndim", 0) == 0:
            return float(given), False  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} is {shown(given)}", f"give a number such as {examples}")


def looks_like_number(text: str) -> bool:
    """Whether text is an amount in some spelling."""
    return _amount(text) is not None


def is_bare_number(text: str) -> bool:
    """Whether it is so plainly a number that it means no column of that name."""
    amount = _amount(text)
    return bool(amount and not amount.has_currency and not re.search("[, ']", amount.digits))


def is_percentage(given: object) -> bool:
    """Whether it is text such as `10%`."""
    return isinstance(given, str) and bool((amount := _amount(given)) and amount.is_share)


def sign_of(given: object) -> int:
    """That of a number in any spelling; 0 for anything else."""
    if isinstance(given, str) and (amount := _amount(given)):
        given = amount.point or amount.comma
    return (float(given) > 0) - (float(given) < 0) if isinstance(given, Real) else 0


def check_beside_commas(name: str, given: object) -> None:
    """For an amount that no setting settles, where the table may have decimal commas."""
    amount = _amount(given) if isinstance(given, str) else None
    if amount and amount.is_doubtful and not amount.is_share:
        if not is_bare_number(str(given)):
            problem = f"{name} is {shown(given)}, and the input may have decimal commas"
            raise InputError(problem, f"write it without grouping, or {_SETTLE}")
        _tell(name, str(given), amount.point or 0, amount.comma or 0)


def read_budget(given: object, decimal: str | None = None) -> Budget:
    """A budget as the core takes it."""
    if type(given) is float or given is None:
        return given, False
    examples = "250000, 250k or 1.5M, or a share of demand such as 40%"
    return _read("budget", given, examples, decimal)


def read_number(name: str, given: object, decimal: str | None = None) -> float:
    """A number that may be written as a percentage."""
    return given if type(given) is float else _read(name, given, "0.01 or 1%", decimal)[0]


def read_amount(name: str, given: object, decimal: str | None = None) -> float:
    """A finite number that is no percentage."""
    number, is_share = _read(name, given, "1.5, 250000 or 250k", decimal)
    if is_share or not abs(number) <= 1e300:
        raise InputError(f"{name} is {shown(given)}", "give a finite number, and no percentage")
    return number + 0.0


def read_part(name: str, given: object, decimal: str | None = None) -> float:
    """A finite number from 0 up, which may be written as a percentage."""
    if not 0 <= (number := read_number(name, given, decimal)) <= 1e6:
        raise InputError(f"{name} is {shown(given)}", "give 0 or more, such as 0.2 or 20%")
    return number + 0.0


def read_money(name: str, given: object, decimal: str | None = None) -> Budget:
    """An amount from 0 up, or a percentage of the budget."""
    examples = "5000, or a part of the budget such as 2%"
    number, is_part = given if type(given) is tuple else _read(name, given, examples, decimal)
    if not 0 <= number <= 1e300:
        raise InputError(f"{name} is {shown(given)}", f"give 0 or more, such as {examples}")
    return number + 0.0, is_part


def read_count(name: str, given: object, least: int = 1) -> int:
    """A whole number that fits 63 bits."""
    if hasattr(given, "__index__") and not isinstance(given, bool):
        count = operator.index(given)
        if least <= count < 2**63:
            return count
    raise InputError(f"{name} is {shown(given)}", f"give a whole number from {least} to 2^63 - 1")
