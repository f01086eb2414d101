"""The options that all interfaces share, each declared once.

Its flag, its check, its place in plans and outputs, and its way to the core follow from that.
"""

import os
import pickle
from collections.abc import Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias, TypedDict, get_args

from evenfill._errors import InputError, shown
from evenfill._quantities import Quantity, read_amount, read_count, read_number
from evenfill._rules import DEFAULT_TOLERANCE, Bands, Cells, Labels, Rule, Smooth, core_rule

Share: TypeAlias = Literal["level", "proportional"]
OnMissing: TypeAlias = Literal["error", "skip"]
Rounding: TypeAlias = Literal["lottery", "best"]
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
    since: int = 1
    """The first plan format that has it. A later option is stored only where it is used."""
    is_amount: bool = False

    def read(self, name: str, kind: Any, given: object) -> object:
        """The option as the core takes it."""
        if kind is bool:
            return bool(given)
        if self.is_amount:
            return None if given is None else read_amount(name, given)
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
    rounding: Annotated[
        Rounding, Option("lottery", "With best, the whole units of most value.", since=2)
    ]
    must_choose: Annotated[
        bool, Option(False, "Each choice takes an option, even one of no value.", since=2)
    ]
    min_ratio: Annotated[
        Quantity | None,
        Option(None, "Fund nothing that returns less than this.", since=2, is_amount=True),
    ]
    target: Annotated[
        Quantity | None,
        Option(None, "Stop once the value reaches this.", since=2, is_amount=True),
    ]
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
ROLES = ("minimum", "weight", "one_of")
"""The columns that rows have only if they are asked for. Plans have them from format 2."""
RECORDED = [name for name, (_, option) in DECLARED.items() if option.is_recorded]


class Settings(NamedTuple):
    """The options, checked."""

    rule: Rule
    has_previous: bool
    whole_units: bool
    roles: tuple[str, ...]
    """Those of `ROLES` that the rows have."""
    options: Mapping[str, Any]
    """All that are declared, by name."""
    pickled: bytes
    """For the core, in the form in which Polars hands arguments to a plugin."""

    @property
    def reports(self) -> bool:
        """Whether a bad instance is reported rather than raised."""
        return bool(self.options["on_error"] == "report")

    @property
    def has_choices(self) -> bool:
        return "one_of" in self.roles

    @property
    def is_best(self) -> bool:
        return bool(self.options["rounding"] == "best")

    @property
    def is_plain(self) -> bool:
        """Whether rows have only a value, a cost and a cap, and only a budget stops the funding."""
        return not self.roles and self.options["min_ratio"] is None is self.options["target"]

    def recorded(self) -> dict[str, Any]:
        """The options that plans and outputs store."""
        return {
            name: self.options[name]
            for name, (_, option) in DECLARED.items()
            if option.is_recorded and (option.since == 1 or self.options[name] != option.default)
        }

    def check_stops(self, budget: object) -> None:
        """Raise if nothing would stop the funding."""
        if budget is None and self.options["min_ratio"] is None is self.options["target"]:
            raise InputError("nothing stops the spending", "give a budget, a target or a min_ratio")

    def check_key(self, key: object) -> None:
        """Raise if the lottery would have nothing to draw on."""
        if key is None and self.whole_units and not self.has_choices:
            raise InputError(
                "whole units need a key for each row, to draw lots on", 'name it with key="id"'
            )

    def check_divisible(self, what: str) -> None:
        """Raise for whole units, which `what` does not cover."""
        if self.whole_units:
            raise InputError(f"{what} is for divisible units", "leave out whole units")

    def check_auditable(self) -> None:
        """Raise unless the audit's theorems cover the problem."""
        self.check_divisible("an audit")
        if not self.is_plain:
            raise InputError(
                "an audit's bounds are about plain rows under one budget",
                "leave out the audit; the summary has the exact loss",
            )


def settings(
    given: Mapping[str, Any],
    has_previous: bool = False,
    kind: Any = Options,
    roles: tuple[str, ...] = (),
) -> Settings:
    """Check options that are the keys of the typed dictionary `kind`."""
    check = _cached if _CONSTANT.issuperset(map(type, given.values())) else _checked
    return check(has_previous, kind, roles, **given)


def _checked(has_previous: bool, kind: Any, roles: tuple[str, ...], /, **given: Any) -> Settings:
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
    options["whole_units"] = options["whole_units"] or options["rounding"] == "best"
    rest = {
        "rule": core_rule(rule),
        "has_previous": has_previous,
        "has_choices": "one_of" in roles,
        "instructions": _INSTRUCTIONS,
    }
    checked = Settings(
        rule,
        has_previous,
        bool(options["whole_units"]),
        roles,
        options,
        pickle.dumps(options | rest),
    )
    _check_together(checked)
    return checked


def _check_together(checked: Settings) -> None:
    """Raise for options that have no meaning beside one another."""
    rule, options, has_weight = checked.rule, checked.options, "weight" in checked.roles
    is_smooth, is_proportional = isinstance(rule, Smooth), options["share"] == "proportional"
    refusals = [
        (
            checked.has_previous and not isinstance(rule, Bands),
            "previous holds rows in their bands, so it needs that rule",
            "leave out one of the two",
        ),
        (
            is_smooth and (is_proportional or has_weight),
            "the smooth rule has no boundary group to share in",
            f"leave out {'weight' if has_weight else 'share'}",
        ),
        (
            has_weight and is_proportional,
            "a proportional share is a weight equal to the cap, so it takes no other",
            "leave out share or weight",
        ),
        (
            has_weight and checked.has_choices,
            "the steps of choices share in equal fractions, so they take no weight",
            "leave out the weight",
        ),
        (
            checked.has_choices and isinstance(rule, Labels | Cells),
            "a choice's steps must be funded in the order of their ratios, "
            "which labels and cells do not keep",
            "group by a tolerance instead",
        ),
        (
            options["must_choose"] and not checked.has_choices,
            "there are no choices that must be made",
            'name them with one_of="customer"',
        ),
        (
            (options["min_ratio"] or 0) < 0,
            f"min_ratio is {options['min_ratio']}",
            "give 0 or more: nothing of negative value is funded in any case",
        ),
    ]
    for is_refused, problem, remedy in refusals:
        if is_refused:
            raise InputError(problem, remedy)


_cached = lru_cache(maxsize=64, typed=True)(_checked)
