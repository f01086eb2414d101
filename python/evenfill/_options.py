"""The options that all interfaces share, and how they reach the core."""

import os
import pickle
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias, TypedDict

from evenfill import _core
from evenfill._errors import InputError, shown
from evenfill._quantities import Quantity, read_count, read_number
from evenfill._rules import DEFAULT_TOLERANCE, Rule, core_rule

Share: TypeAlias = Literal["level", "proportional"]
OnMissing: TypeAlias = Literal["error", "skip"]
OnError: TypeAlias = Literal["raise", "report"]

_INSTRUCTIONS = os.environ.get("EVENFILL_INSTRUCTIONS") or None


class Options(TypedDict, total=False):
    """See `evenfill.allocate`."""

    tolerance: Quantity
    rule: Rule | None
    share: Share
    whole_units: bool
    seed: int
    on_missing: OnMissing
    threads: int | None


class Settings(NamedTuple):
    """The options, checked."""

    core: _core.Settings
    plain: dict[str, object]
    """As the core reads them."""
    skips: bool
    whole_units: bool


def is_reporting(on_error: OnError) -> bool:
    """Whether a bad instance is reported rather than raised."""
    if on_error not in ("raise", "report"):
        raise InputError(f"on_error is {shown(on_error)}", 'choose "raise" or "report"')
    return on_error == "report"


def settings(
    tolerance: Quantity = DEFAULT_TOLERANCE,
    rule: Rule | None = None,
    share: Share = "level",
    on_missing: OnMissing = "error",
    threads: int | None = None,
    whole_units: bool = False,
    seed: int = 0,
    sticky: bool = False,
    **unknown: object,
) -> Settings:
    """Check the options. `sticky` says whether rows come with their previous groups."""
    for name in unknown:
        raise TypeError(f"got an unexpected keyword argument {name!r}")
    tolerance = read_number("tolerance", tolerance)
    if rule is not None and tolerance != DEFAULT_TOLERANCE:
        raise InputError("both a tolerance and a rule were given", "leave out the tolerance")
    kind = ("bands", tolerance) if rule is None else core_rule(rule)
    if threads is not None:
        threads = read_count("threads", threads)
    if type(seed) is not int or seed:
        seed = read_count("seed", seed, 0)
    return _settings(kind, str(share), str(on_missing), threads, bool(whole_units), seed, sticky)


@lru_cache(maxsize=64)
def _settings(
    rule: tuple[str, float],
    share: str,
    on_missing: str,
    threads: int | None,
    whole_units: bool,
    seed: int,
    sticky: bool,
) -> Settings:
    if sticky and rule[0] != "bands":
        raise InputError(
            "previous holds rows in their bands, so it needs that rule", "leave out one of the two"
        )
    if rule[0] == "smooth" and share == "proportional":
        raise InputError("the smooth rule has no boundary group to share in", "leave out share")
    plain: dict[str, object] = {
        "rule": (rule[0], float(rule[1])),
        "share": share,
        "on_missing": on_missing,
        "threads": threads,
        "instructions": _INSTRUCTIONS,
        "whole_units": whole_units,
        "seed": seed,
        "sticky": sticky,
    }
    return Settings(_core.Settings(pickle.dumps(plain)), plain, on_missing == "skip", whole_units)


def check_key(settings: Settings, key: object) -> None:
    """Raise if the lottery would have nothing to draw on."""
    if settings.whole_units and key is None:
        raise InputError(
            "whole units need a key for each row, to draw lots on", 'name it with key="id"'
        )


def check_divisible(settings: Settings, what: str) -> None:
    """Raise for whole units, which `what` does not cover."""
    if settings.whole_units:
        raise InputError(f"{what} is for divisible units", "leave out whole units")
