"""The run that made an output, as far as its record and the caller tell."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from evenfill._columns.budgets import Budgets
from evenfill._columns.table import column
from evenfill._errors import InputError
from evenfill._limits import SIDES, Limit, checked_limits
from evenfill._options import RECORDED, ROLES, ManyOptions, settings
from evenfill._results.limits import Line, Standings
from evenfill._rules import Bands, Labels, Quantiles, Rule, Smooth

_FIELDS = ("value", "cost", "cap", "by", *ROLES)


@dataclass(frozen=True, kw_only=True)
class Run:
    """What the caller gives comes before what the output records."""

    fields: Mapping[str, Any]
    """Those of the columns' roles that were given, with the `key` if that is known."""
    options: Mapping[str, Any]
    """All that bear on an allocation, checked, but for the rule."""
    rule: Rule | None
    """None if nothing says. Cells count as labels, since neither go by a row's own ratio."""
    budget: Budgets | None
    knows_budget: bool
    """If so, a budget of None means that there was none."""
    limits: tuple[Limit, ...]
    lines: list[Line] | None
    """How the limits ended, if the record says."""
    summary: Mapping[str, Any]
    """As recorded, if the run had one budget."""
    previous: Any
    had_previous: bool
    prefix: str
    is_recorded: bool
    by_plan: bool
    adds_decimals: bool = False
    """Whether whole units' costs came as decimals, which an output does not show."""

    @classmethod
    def of(cls, record: Mapping[str, Any] | None, given: Mapping[str, Any]) -> "Run":
        stored = dict((record or {}).get("settings", {}))
        if isinstance(stored.get("max_moved"), list):
            stored["max_moved"] = tuple(stored["max_moved"])
        known = stored | dict(given)
        fields = {role: known[role] for role in (*_FIELDS, "key") if known.get(role) is not None}
        for role in _FIELDS:
            if _is_expression(fields.get(role)):
                raise _lost(role)
        if _is_expression(fields.get("key")):
            del fields["key"]
        if "limits" not in given and any(
            _is_expression(list(limit.values())) for limit in stored.get("limits", ())
        ):
            raise _lost("limits")
        own = {name: known[name] for name in RECORDED if name in known}
        own |= {name: given[name] for name in ("rule", "tolerance") if name in given}
        checked = settings(own, kind=ManyOptions, roles=tuple(r for r in ROLES if r in fields))
        budget, knows_budget = (given["budget"], True) if "budget" in given else _budget(record)
        lines = (record or {}).get("limits")
        return cls(
            fields=fields,
            options={name: checked.options[name] for name in RECORDED},
            rule=checked.rule if own.keys() & {"rule", "tolerance"} else _rule(stored.get("rule")),
            budget=budget,
            knows_budget=knows_budget,
            limits=checked_limits(
                given.get("limits", [_limit(limit) for limit in stored.get("limits", ())])
            ),
            lines=None if lines is None else Standings.stored(lines).lines,
            summary={} if "by" in fields else (record or {}).get("summary") or {},
            previous=given.get("previous"),
            had_previous=bool(stored.get("previous")) or "previous" in given,
            prefix=known.get("prefix", ""),
            is_recorded=bool(stored),
            by_plan=bool(stored.get("plan")),
        )

    @property
    def is_whole(self) -> bool:
        return bool(self.options["whole_units"])

    @property
    def is_best(self) -> bool:
        return bool(self.options["rounding"] == "best")

    @property
    def blends(self) -> bool:
        return self.options["blend"] is not None

    @property
    def favours_held(self) -> bool:
        """Whether rows may have kept what they held, ahead of rows of better ratio."""
        has_option = bool(self.options["inertia"]) or self.options["max_moved"] is not None
        return has_option and (self.had_previous or not self.is_recorded)


def _is_expression(stored: object) -> bool:
    if isinstance(stored, list):
        return any(map(_is_expression, stored))
    return isinstance(stored, dict)


def _lost(role: str) -> InputError:
    problem = f"the run's {role} was a Polars expression, which a file cannot hold"
    if role == "limits":
        problem = "a limit of the run had a Polars expression, which a file cannot hold"
    return InputError(problem, f'give it again with {role}="..."')


def _limit(stored: Mapping[str, Any]) -> Limit:
    """A plan gives the side that has no bound as infinite."""
    endless = {side: float(stored[side]) for side in SIDES if stored[side] in ("inf", "-inf")}
    return Limit(**{**stored, **endless})


def _rule(stored: Mapping[str, Any] | None) -> Rule | None:
    match stored:
        case {"name": "bands", "tolerance": tolerance}:
            return Bands(float(tolerance))
        case {"name": "smooth", "tolerance": tolerance}:
            return Smooth(float(tolerance))
        case {"name": "quantiles", "groups": groups, "size": size}:
            return Quantiles(groups, size)
        case {"columns": columns}:
            return Labels(columns)
    return None


def _budget(record: Mapping[str, Any] | None) -> tuple[float | str | pl.Expr | None, bool]:
    match record:
        case {"budget": {"amount": None}}:
            return None, True
        case {"budget": {"amount": amount, "is_part": is_part}}:
            return f"{100 * float(amount):.15g}%" if is_part else float(amount), True
        case {"budget": {"column": str(name)}}:
            return column(name), True
        case {"summary": {"budget": float(amount)} as summary} if "instances" not in summary:
            return amount, True
    return None, False
