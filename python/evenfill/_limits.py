"""`Limit`: a floor or a ceiling on any sum over the rows."""

import math
import re
from collections.abc import Container, Iterable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

from evenfill._errors import InputError, shown
from evenfill._quantities import is_percentage, looks_like_number, sign_of

MOST_LIMITS = 30
SIDES = ("at_least", "at_most")
_EXAMPLES = "such as '1 <= 20000', 'cost per region >= 10%' or 'quota: 1 per offer = places'"
_SIGNS = {"<=": "<=", "≤": "<=", ">=": ">=", "≥": ">=", "=": "=", "==": "="}
_MARKS = re.compile(
    r""""[^"]*"|'[^']*'|[()]|\bcase\b(?=.*\bwhen\b)|\bend\b"""
    r"|[<>=!]=|<>|[<>=≤≥]|(?<=\s)per(?=\s)|(?<!:):(?!:)",
    re.I | re.S,
)
_DEPTHS = {"(": 1, "case": 1, ")": -1, "end": -1}


@dataclass(frozen=True, eq=False)
class Limit:
    """Bounds Σ amount × allocation, over all rows or for each key of `per`.

    >>> import evenfill as ef
    >>> two_units = ef.Limit(1, at_most=2)
    >>> ef.allocate([9, 8, 3], cost=1, limits=[two_units]).allocation
    array([1., 1., 0.])

    Args:
        amount: What a unit of a row takes of the limit: a number, a column or an expression. In
            arrays it is a number or an array.
        at_least: A number, a percentage of the budget, or a column that is the same on all rows of
            a key. Null is no bound.
        at_most: Likewise.
        per: One or more columns, or in arrays an array or a list of them. Each distinct key gets
            a limit of its own.
        name: What results and errors call it. By default it is made from the amount and `per`.
    """

    amount: Any
    _: KW_ONLY
    at_least: Any = None
    at_most: Any = None
    per: Any = None
    name: str | None = None

    def __post_init__(self) -> None:
        if self.at_least is None and self.at_most is None:
            raise InputError("a limit has no bound", "give at_least, at_most or both")
        for side in SIDES:
            if isinstance(bound := getattr(self, side), float) and math.isnan(bound):
                raise InputError(f"a limit's {side} is NaN", "give a number, or None for no bound")
        if self.amount is None or is_percentage(self.amount):
            remedy = "give what a unit takes, and then the bound, as in 'cost per region >= 10%'"
            raise InputError(f"a limit's amount is {shown(self.amount)}", remedy)
        if not isinstance(self.name, str | None):
            raise InputError(f"a limit's name is {shown(self.name)}", "give text")

    @classmethod
    def parse(cls, text: str) -> "Limit":
        """From the form of `--limit`: `[NAME:] [LEAST <=] AMOUNT [per COLUMNS] <= MOST`.

        The last sign may also be `>=` or `=`.

        >>> Limit.parse("cost per region >= 10%").at_least
        '10%'
        """
        marks = _outside_brackets(text)
        colon = next((mark for mark in marks[:1] if mark[0] == ":"), None)
        start, name = (colon.end(), text[: colon.start()].strip()) if colon else (0, None)
        signs = [mark for mark in marks if mark[0].lower() not in ("per", ":")]
        if not signs or signs[-1][0] not in _SIGNS:
            raise InputError(f"the limit {shown(text)} has no <=, >= or =", f"give one {_EXAMPLES}")
        sign, end, bound = _SIGNS[signs[-1][0]], signs[-1].start(), text[signs[-1].end() :].strip()
        bounds = {"at_least": bound} if sign == ">=" else {"at_most": bound}
        if sign == "=":
            bounds["at_least"] = bound
        elif len(signs) == 2 and _SIGNS.get(signs[0][0]) == sign:
            first = signs.pop(0)
            bounds["at_least" if sign == "<=" else "at_most"] = text[start : first.start()].strip()
            start = first.end()
        if len(signs) > 1:
            raise InputError(
                f"the signs of the limit {shown(text)} do not make one range",
                "write A <= X <= B, with any condition in brackets, and give each limit apart",
            )
        per = next((mark for mark in marks[::-1] if mark[0].lower() == "per"), None)
        keys = listed((text[per.end() : end],)) if per else None
        amount = text[start : per.start() if per else end].strip()
        if not (amount and all(bounds.values())) or keys == []:
            raise InputError(f"the limit {shown(text)} lacks a part", f"give one {_EXAMPLES}")
        return cls(amount, per=keys, name=name or " ".join(text.split()), **bounds)


def _outside_brackets(text: str) -> list[re.Match[str]]:
    marks, depth = [], 0
    for mark in _MARKS.finditer(text):
        depth = max(depth + _DEPTHS.get(word := mark[0].lower(), 0), 0)
        if not (depth or word in _DEPTHS or word[0] in "\"'"):
            marks.append(mark)
    return marks


def listed(flags: tuple[str, ...]) -> list[str]:
    """The items of a flag that is repeated or holds a list. Commas in brackets or quotes stay."""
    items = []
    for flag in flags:
        start = depth = 0
        for mark in re.finditer(r"""[(),]|"[^"]*"|'[^']*'""", flag):
            depth += {"(": 1, ")": -1}.get(mark[0], 0)
            if mark[0] == "," and depth <= 0:
                items.append(flag[start : mark.start()])
                start = mark.end()
        items.append(flag[start:])
    return [item.strip() for item in items if item.strip()]


class Outline(NamedTuple):
    """What the core is told of a limit beside its columns."""

    name: str
    has_keys: bool
    are_parts: tuple[bool, bool]
    needs_rows: bool

    @classmethod
    def of(cls, limit: Limit) -> "Outline":
        parts = is_percentage(limit.at_least), is_percentage(limit.at_most)
        rules_out_0 = sign_of(limit.at_least) > 0 or sign_of(limit.at_most) < 0
        return cls(str(limit.name), limit.per is not None, parts, rules_out_0 and limit.per is None)


def checked_limits(given: Any) -> tuple[Limit, ...]:
    """One limit or several, as objects or as text, each with a name of its own."""
    if given is None:
        return ()
    if not isinstance(given, list | tuple):
        given = [given]
    limits = [Limit.parse(own) if isinstance(own, str) else own for own in given]
    for own in (own for own in limits if not isinstance(own, Limit)):
        raise InputError(f"a limit is {shown(own)}", "give ef.Limit(1, at_most=100), or a list")
    for has_keys, kind in (False, "over all rows"), (True, "with per"):
        if (count := sum((own.per is not None) == has_keys for own in limits)) > MOST_LIMITS:
            remedy = "join those that count separate rows into one with per"
            raise InputError(
                f"there are {count} limits {kind}, and {MOST_LIMITS} are the most", remedy
            )
    names = ["budget"]
    for place, own in enumerate(limits, 1):
        name = own.name or _described(own) or f"limit {place}"
        names.append(f"{name} ({place})" if name in names else name)
    return tuple(replace(own, name=name) for own, name in zip(limits, names[1:], strict=True))


def check_bounds(limits: Iterable[Limit], summed: Iterable[Any], columns: Container[str]) -> None:
    """Raise for a bound that is made of the value or the cost, which are `summed`.

    `value >= 1.5 * cost` is meant to compare two sums. Where all costs are equal, it would pass for
    a floor of one row's cost and a half.
    """
    names = {own.lower() for own in summed if isinstance(own, str) and not looks_like_number(own)}
    for limit in limits:
        for bound in (own for own in (limit.at_least, limit.at_most) if isinstance(own, str)):
            terms = [bound] if bound in columns else re.split(r"[-+*/()]", bound)
            if names & {term.strip(' "').lower() for term in terms}:
                raise InputError(
                    f"the bound {shown(bound)} of the limit {shown(limit.name)} is not summed",
                    "put all that is summed before the sign, as in 'value - 1.5 * cost >= 0'",
                )


def _described(limit: Limit) -> str | None:
    amount = (
        "units" if isinstance(limit.amount, int | float) and limit.amount == 1 else limit.amount
    )
    keys = limit.per if isinstance(limit.per, list | tuple) else [limit.per]
    if not isinstance(amount, str) or limit.per is None:
        return amount if isinstance(amount, str) else None
    is_named = len(keys) < 5 and all(isinstance(key, str) for key in keys)
    return f"{amount} per {', '.join(keys) if is_named else 'key'}"
