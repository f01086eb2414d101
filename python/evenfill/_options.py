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
    on_missing: OnMissing
    threads: int | None


class Settings(NamedTuple):
    """The options, checked."""

    core: _core.Settings
    plain: dict[str, object]
    """As the core reads them."""
    skips: bool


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
    **unknown: object,
) -> Settings:
    """Check the options."""
    for name in unknown:
        raise TypeError(f"got an unexpected keyword argument {name!r}")
    tolerance = read_number("tolerance", tolerance)
    if rule is not None and tolerance != DEFAULT_TOLERANCE:
        raise InputError("both a tolerance and a rule were given", "leave out the tolerance")
    kind = ("bands", tolerance) if rule is None else core_rule(rule)
    if threads is not None:
        threads = read_count("threads", threads)
    return _settings(kind, str(share), str(on_missing), threads)


@lru_cache(maxsize=64)
def _settings(
    rule: tuple[str, float], share: str, on_missing: str, threads: int | None
) -> Settings:
    plain: dict[str, object] = {
        "rule": (rule[0], float(rule[1])),
        "share": share,
        "on_missing": on_missing,
        "threads": threads,
        "instructions": _INSTRUCTIONS,
    }
    return Settings(_core.Settings(pickle.dumps(plain)), plain, on_missing == "skip")
