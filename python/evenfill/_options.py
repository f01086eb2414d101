"""The options that all interfaces share, each declared once.

Its flag, its check, its place in plans and outputs, and its way to the core follow from that.
"""

import os
import pickle
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias, TypedDict, get_args

from evenfill._errors import InputError, shown
from evenfill._quantities import Quantity, read_count, read_number
from evenfill._rules import DEFAULT_TOLERANCE, Bands, Rule, Smooth, core_rule

Share: TypeAlias = Literal["level", "proportional"]
OnMissing: TypeAlias = Literal["error", "skip"]
OnError: TypeAlias = Literal["raise", "report"]

_INSTRUCTIONS = os.environ.get("EVENFILL_INSTRUCTIONS") or None
# Options of these types cannot change behind a cache's back.
_CONSTANT = frozenset({float, int, str, bool, type(None), Bands, Smooth})


class Option(NamedTuple):
    """What an option's type does not say."""

    default: object
    help: str
    least: int | None = None
    """For a count."""
    is_recorded: bool = True
    """Whether it bears on a row's allocation, so that plans and outputs store it."""

    def read(self, name: str, kind: Any, given: object) -> object:
        """The option as the core takes it."""
        if kind is bool:
            return bool(given)
        if self.least is not None:
            return given if given is self.default else read_count(name, given, self.least)
        if str(given) not in get_args(kind):
            choices = " or ".join(f'"{choice}"' for choice in get_args(kind))
            raise InputError(f"{name} is {shown(given)}", f"choose {choices}")
        return str(given)


class Options(TypedDict, total=False):
    """See `evenfill.allocate`."""

    tolerance: Quantity
    rule: Rule | None
    share: Annotated[
        Share, Option("level", "Equal units in the boundary group, or equal fractions of caps.")
    ]
    on_missing: Annotated[OnMissing, Option("error", "What a null or NaN means.")]
    whole_units: Annotated[bool, Option(False, "Round by a lottery on --key.")]
    seed: Annotated[int, Option(0, "Draw other winners.", least=0)]
    threads: Annotated[
        int | None, Option(None, "Most threads for the arithmetic.", least=1, is_recorded=False)
    ]


class ManyOptions(Options, total=False):
    """See `evenfill.allocate_many`."""

    on_error: Annotated[
        OnError, Option("raise", "Whether a bad instance stops the others.", is_recorded=False)
    ]


DECLARED: dict[str, tuple[Any, Option]] = {
    name: (hint.__origin__, hint.__metadata__[0])
    for name, hint in ManyOptions.__annotations__.items()
    if hasattr(hint, "__metadata__")
}
RECORDED = [name for name, (_, option) in DECLARED.items() if option.is_recorded]


class Settings(NamedTuple):
    """The options, checked."""

    rule: Rule
    has_previous: bool
    whole_units: bool
    options: Mapping[str, Any]
    """All that are declared, by name."""
    pickled: bytes
    """For the core, in the form in which Polars hands arguments to a plugin."""

    @property
    def reports(self) -> bool:
        """Whether a bad instance is reported rather than raised."""
        return bool(self.options["on_error"] == "report")

    def check_key(self, key: object) -> None:
        """Raise if the lottery would have nothing to draw on."""
        if key is None and self.whole_units:
            raise InputError(
                "whole units need a key for each row, to draw lots on", 'name it with key="id"'
            )

    def check_divisible(self, what: str) -> None:
        """Raise for whole units, which `what` does not cover."""
        if self.whole_units:
            raise InputError(f"{what} is for divisible units", "leave out whole units")


def settings(given: Mapping[str, Any], has_previous: bool = False, kind: Any = Options) -> Settings:
    """Check options that are the keys of the typed dictionary `kind`."""
    check = _cached if _CONSTANT.issuperset(map(type, given.values())) else _checked
    return check(has_previous, kind, **given)


def _checked(has_previous: bool, kind: Any, /, **given: Any) -> Settings:
    for name in given.keys() - kind.__optional_keys__:
        raise TypeError(f"got an unexpected keyword argument {name!r}")
    tolerance = read_number("tolerance", given.get("tolerance", DEFAULT_TOLERANCE))
    if (rule := given.get("rule")) is None:
        rule = Bands(tolerance)
    elif tolerance != DEFAULT_TOLERANCE:
        raise InputError("both a tolerance and a rule were given", "leave out the tolerance")
    options = {
        name: option.read(name, hint, given.get(name, option.default))
        for name, (hint, option) in DECLARED.items()
    }
    rest = {"rule": core_rule(rule), "has_previous": has_previous, "instructions": _INSTRUCTIONS}
    if has_previous and not isinstance(rule, Bands):
        raise InputError(
            "previous holds rows in their bands, so it needs that rule", "leave out one of the two"
        )
    if isinstance(rule, Smooth) and options["share"] == "proportional":
        raise InputError("the smooth rule has no boundary group to share in", "leave out share")
    return Settings(
        rule, has_previous, bool(options["whole_units"]), options, pickle.dumps(options | rest)
    )


_cached = lru_cache(maxsize=64, typed=True)(_checked)
