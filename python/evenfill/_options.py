"""The options that all interfaces share, each declared once.

Its flag, its check, its place in plans and outputs, and its way to the core follow from that.
"""

import os
import pickle
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Annotated, Any, Literal, NamedTuple, TypeAlias, TypedDict, get_args

from evenfill._errors import InputError, check_keywords, shown
from evenfill._limits import Outline
from evenfill._quantities import (
    Quantity,
    read_amount,
    read_count,
    read_money,
    read_number,
    read_part,
)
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
    reader: Callable[..., object] | None = None
    """For a number that may be left out."""

    def read(self, name: str, kind: Any, given: object) -> object:
        """The option as the core takes it."""
        if kind is bool:
            return bool(given)
        if self.reader is not None:
            return None if given is None else self.reader(name, given)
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
        Option(None, "Fund nothing that returns less than this.", since=2, reader=read_amount),
    ]
    target: Annotated[
        Quantity | None,
        Option(None, "Stop once the value reaches this.", since=2, reader=read_amount),
    ]
    inertia: Annotated[
        Quantity | None,
        Option(
            None, "Count units that a row held as worth this much more.", since=2, reader=read_part
        ),
    ]
    max_moved: Annotated[
        Quantity | None,
        Option(
            None, "Take at most this, or 2% of the budget, from rows.", since=2, reader=read_money
        ),
    ]
    blend: Annotated[
        Quantity | None,
        Option(
            None, "Give the last estimate this weight beside the value.", since=2, reader=read_part
        ),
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
NAMES = {"previous": "group_ratio", "held": "allocation", "estimate": "estimate"}
"""What an output calls each column that the next run may recall, by its role in that run."""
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
    limits: tuple[Outline, ...]

    @property
    def is_steered(self) -> bool:
        """Whether what rows held bears on what they get, in place of their previous groups."""
        return bool(self.limits) or not (
            self.options["inertia"] is None is self.options["max_moved"]
        )

    @property
    def blends(self) -> bool:
        return self.options["blend"] is not None

    @property
    def recalled(self) -> list[str]:
        """The roles of the previous run's columns that the core reads."""
        roles = ["held" if self.is_steered else "previous", *["estimate"] * self.blends]
        return roles if self.has_previous else []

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
        if self.roles or self.limits or "held" in self.recalled:
            return False
        return self.options["min_ratio"] is None is self.options["target"]

    def with_limits(self, limits: tuple[Outline, ...]) -> "Settings":
        """The same options, with these limits."""
        given = {**self.options, "rule": self.rule}
        return settings(given, self.has_previous, ManyOptions, self.roles, limits)

    def recorded(self) -> dict[str, Any]:
        """The options that plans and outputs store."""
        return {
            name: self.options[name]
            for name, (_, option) in DECLARED.items()
            if option.is_recorded and (option.since == 1 or self.options[name] != option.default)
        }

    def check_stops(self, budget: object) -> None:
        """Raise if nothing would stop the funding."""
        if budget is not None:
            return
        if not self.limits and self.options["min_ratio"] is None is self.options["target"]:
            raise InputError("nothing stops the spending", "give a budget, a target or a min_ratio")
        for limit in (limit for limit in self.limits if any(limit.are_parts)):
            problem = (
                f"the limit {shown(limit.name)} is a percentage of the budget, and there is none"
            )
            raise InputError(problem, "give a budget, or the bound as an amount")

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
    limits: tuple[Outline, ...] = (),
) -> Settings:
    """Check options that are the keys of the typed dictionary `kind`."""
    check = _cached if _CONSTANT.issuperset(map(type, given.values())) else _checked
    return check(has_previous, kind, roles, limits, **given)


def _checked(
    has_previous: bool,
    kind: Any,
    roles: tuple[str, ...],
    limits: tuple[Outline, ...],
    /,
    **given: Any,
) -> Settings:
    check_keywords(given, kind.__optional_keys__)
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
        "limits": [limit._asdict() for limit in limits],
        "instructions": _INSTRUCTIONS,
    }
    checked = Settings(
        rule,
        has_previous,
        bool(options["whole_units"]),
        roles,
        options,
        pickle.dumps(options | rest),
        limits,
    )
    _check_together(checked)
    return checked


def _check_together(checked: Settings) -> None:
    """Raise for options that have no meaning beside one another."""
    rule, options, has_weight = checked.rule, checked.options, "weight" in checked.roles
    is_smooth, is_proportional = isinstance(rule, Smooth), options["share"] == "proportional"
    refusals = [
        (
            "previous" in checked.recalled and not isinstance(rule, Bands),
            "previous holds rows in their bands, so it needs that rule",
            "leave out one of the two, or add inertia",
        ),
        (
            checked.limits and not isinstance(rule, Bands | Smooth),
            "with limits, rows have no one ratio to be grouped by",
            "give a tolerance in place of the rule",
        ),
        (
            checked.limits and has_weight,
            "with limits, near-equal rows share in parts of their caps, so they take no weight",
            "leave out the weight",
        ),
        (
            checked.limits and options["min_ratio"] is not None,
            "with limits, rows are not funded in the order of their ratios",
            'in place of min_ratio, take the hurdle off the value, with value="value - 1.5 * cost"',
        ),
        (
            checked.limits and options["target"] is not None,
            "with limits, a target is one more of them",
            'give it as the limit "value >= 100", and spend the least with value="-cost"',
        ),
        (
            checked.is_steered and options["target"] is not None,
            "inertia and max_moved weigh what rows held against a budget, and a target has none",
            "give a budget in place of the target",
        ),
        (
            (options["blend"] or 0) >= 1,
            f"blend is {options['blend']}, so no new value would ever count",
            "give the last estimate's weight, below 1, such as 0.7",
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
