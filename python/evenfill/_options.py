"""The options that all interfaces share, and how they reach the core."""

import os
from functools import lru_cache
from typing import Literal, TypeAlias, TypedDict

from evenfill import _core
from evenfill._errors import InputError
from evenfill._quantities import Quantity, read_count, read_number
from evenfill._rules import DEFAULT_TOLERANCE, Rule, core_rule

Share: TypeAlias = Literal["level", "proportional"]
OnMissing: TypeAlias = Literal["error", "skip"]

_INSTRUCTIONS = os.environ.get("EVENFILL_INSTRUCTIONS") or None


class Options(TypedDict, total=False):
    """See `evenfill.allocate`."""

    tolerance: Quantity
    rule: Rule | None
    share: Share
    on_missing: OnMissing
    threads: int | None


def settings(
    tolerance: Quantity = DEFAULT_TOLERANCE,
    rule: Rule | None = None,
    share: Share = "level",
    on_missing: OnMissing = "error",
    threads: int | None = None,
) -> _core.Settings:
    """The options, checked and in the core's form."""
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
) -> _core.Settings:
    return _core.Settings(
        rule=rule,
        share=share,
        on_missing=on_missing,
        threads=threads,
        instructions=_INSTRUCTIONS,
    )
