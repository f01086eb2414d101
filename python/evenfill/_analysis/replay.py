"""Solving a row's instance again: as it was, to check what is known of the run, and changed."""

import math
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import polars as pl

from evenfill._analysis.run import Run
from evenfill._analysis.subject import IS_IT, Subject
from evenfill._api.dataset import allocate_dataset
from evenfill._api.tables import allocate_table
from evenfill._columns.budgets import KeyedBudgets
from evenfill._columns.terms import NUMBERS, private
from evenfill._errors import InputError
from evenfill._io.storage.s3 import StorageOptions
from evenfill._limits import SIDES, Limit
from evenfill._quantities import is_percentage
from evenfill._results import Summary
from evenfill._rules import Bands, Rule

MOST_ROWS = 2_000_000
"""More are not held in memory, to be solved a dozen times."""
# Allocations that went through a workbook have lost their last digits.
_CLOSE = 1e-9
# Narrower bands than this many to a factor of ten are not looked for.
_MOST_BANDS = 2500


class Replay:
    """One guess at the run, on the instance's rows in memory."""

    def __init__(
        self, subject: Subject, rows: pl.DataFrame, run: Run, storage: StorageOptions | None
    ) -> None:
        self.run, self._subject, self._rows, self._storage = run, subject, rows, storage

    @classmethod
    def matching(
        cls, subject: Subject, run: Run, storage: StorageOptions | None
    ) -> "Replay | None":
        """One that gives the output's own allocations and groups, if any does."""
        rows = subject.instance.collect()
        replays = (cls(subject, rows, guess, storage) for guess in _guesses(run, rows))
        is_given = run.knows_budget and (run.previous is not None or not run.is_recorded)
        return next(
            (own for i, own in enumerate(replays) if own._matches(is_given and not i)), None
        )

    @cached_property
    def summary(self) -> Summary:
        rows, job = self._job(self._rows)
        with warnings.catch_warnings(action="ignore"):
            return allocate_dataset(
                rows, None, progress=False, storage_options=self._storage, **job
            )

    def funds(self, role: str, number: float) -> bool:
        """Whether the row gets its cap, given this value or cost."""
        rows = self._rows.with_columns(
            pl.when(IS_IT).then(pl.lit(cell)).otherwise(name).alias(name)
            for name, cell in self._subject.changed(role, number).items()
        )
        try:
            units, _ = self._solved(rows)
        except InputError:
            return False
        cap = pl.col(private("cap")).floor() if self.run.is_whole else pl.col(private("cap"))
        is_full = rows.select((units >= cap * (1 - 1e-14)).filter(IS_IT)).item()
        return bool(is_full)

    def _matches(self, is_given: bool) -> bool:
        try:
            solved = self._solved(self._rows)
        except InputError:
            # A guess may well be refused. What the caller gave must not be.
            if is_given:
                raise
            return False
        wanted = (self._rows[private(role)] for role in ("allocation", "group"))
        return all(
            np.allclose(found.to_numpy(), own.to_numpy(), _CLOSE, dust, equal_nan=True)
            for found, own, dust in zip(solved, wanted, (_CLOSE, 0), strict=True)
        )

    def _solved(self, rows: pl.DataFrame) -> tuple[pl.Series, pl.Series]:
        """The allocations and the group ratios."""
        rows, job = self._job(rows)
        with warnings.catch_warnings(action="ignore"):
            solved = allocate_table(rows, **job)
        return solved[f"{self.run.prefix}allocation"], solved[f"{self.run.prefix}group_ratio"]

    def _job(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, dict[str, Any]]:
        run, subject, selection = self.run, self._subject, self._subject.selection
        # The job has working columns of its own, which these must not be taken for.
        columns = {private(f"own {role}"): private(role) for role in subject.roles}

        def own(role: str) -> Any:
            return selection.constants.get(role, private(f"own {role}"))

        def named(kind: str) -> list[str]:
            """Under the user's names, by which the rows of `previous` are matched."""
            roles = [role for role in selection.terms if role.startswith(f"{kind} ")]
            names = {
                selection.name_of(role) if selection.terms[role].is_name else own(role): role
                for role in roles
            }
            columns.update({name: private(role) for name, role in names.items()})
            return list(names)

        def limit(place: int, given: Limit) -> Limit:
            bounds = {
                side: bound if bound is None or is_percentage(bound) else own(f"{side} {place}")
                for side, bound in ((side, getattr(given, side)) for side in SIDES)
            }
            per = [own(role) for role in subject.roles if role.startswith(f"per {place} ")]
            return Limit(own(f"amount {place}"), per=per or None, name=given.name, **bounds)

        named("recalled")
        job = dict(run.options) | {role: own(role) for role in NUMBERS if role in subject.roles}
        by = named("by")
        job |= {
            "budget": own("budget") if "budget" in subject.roles else run.budget,
            "rule": run.rule,
            "on_missing": "skip",
            "prefix": run.prefix,
            "one_of": named("one_of") or None,
            "key": named("key") or [name for name in named("asked") if name not in by] or None,
            "limits": [limit(*pair) for pair in enumerate(run.limits)],
        }
        if isinstance(run.budget, Mapping):
            keys = [rows[name].head(1) for name in subject.columns("by")]
            job["budget"] = float(KeyedBudgets(run.budget, len(keys), None).of(keys)[0])
        if run.previous is not None:
            job |= {"previous": run.previous, "by": by or None}
        elif run.had_previous:
            # Rows stay in the groups that they ended in, as they did in their previous ones.
            job["previous"] = own("group")
        if run.adds_decimals:
            rows = rows.with_columns(pl.col(private("cost")).cast(pl.Decimal(38, 9), strict=False))
            job["cost"] = private("own cost")
        return rows.select(pl.col(source).alias(name) for name, source in columns.items()), job


def _guesses(run: Run, rows: pl.DataFrame) -> Iterator[Run]:
    """What is not known is taken as the default first, and then as the rows suggest."""
    cost, units = (rows[private(role)] for role in ("cost", "allocation"))
    budgets = [run.budget]
    if not run.knows_budget:
        options = run.options
        can_stop = run.limits or not (options["min_ratio"] is None is options["target"])
        spent = math.fsum((cost * units).filter(units > 0).to_numpy())
        budgets = [None] * bool(can_stop and not run.is_recorded) + [max(spent, 0.0)]
    rules = [run.rule] if run.rule is not None else [Bands(), *_bands(rows[private("group")])]
    roundings: list[dict[str, object]] = [{}]
    if not (run.is_recorded or run.is_whole) and (units == units.floor()).all():
        roundings += [{"whole_units": True, "rounding": kind} for kind in ("lottery", "best")]
    for rounding, rule, budget in product(roundings, rules, budgets):
        guess = replace(run, options={**run.options, **rounding}, rule=rule, budget=budget)
        yield guess
        if guess.is_whole:
            yield replace(guess, adds_decimals=True)


def _bands(groups: pl.Series) -> Iterator[Rule]:
    """The widest bands that have these centres, if any have; and exact ranking."""
    some = groups.filter((groups > 0) & groups.is_finite()).unique().sort().head(200)
    counts = np.arange(1, _MOST_BANDS)
    places = np.outer(counts, np.log10(some.to_numpy()))
    for count in counts[(np.abs(places - places.round()) < _CLOSE).all(axis=1)][:1]:
        yield Bands(10 ** (1 / int(count)) * (1 + _CLOSE) - 1)
    yield Bands(0)
