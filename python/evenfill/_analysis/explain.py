"""`explain`: what is known of the run decides how much can be said."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import polars as pl

from evenfill._analysis import choice, replay
from evenfill._analysis.advice import advice
from evenfill._analysis.charges import Charges, are_known
from evenfill._analysis.replay import Replay
from evenfill._analysis.run import Run
from evenfill._analysis.sentences import facts, got, sentences, undecided
from evenfill._analysis.standing import Standing
from evenfill._analysis.subject import IS_IT, Subject
from evenfill._api.keywords import spelled_out
from evenfill._columns.budgets import Budgets
from evenfill._columns.frames import as_source
from evenfill._columns.recall import beside
from evenfill._columns.request import Keys
from evenfill._columns.terms import Field, private
from evenfill._display.text import figure, percent
from evenfill._errors import check_keywords
from evenfill._io.inputs import open_table
from evenfill._io.read.failures import explained
from evenfill._io.record import read_record
from evenfill._io.storage.s3 import StorageOptions
from evenfill._limits import Limit, checked_limits
from evenfill._options import ManyOptions
from evenfill._results.limits import Line
from evenfill._results.outcomes import instance_texts
from evenfill._rules import Bands, Cells, Labels


class RunOptions(ManyOptions, total=False):
    """See `evenfill.allocate_table`."""

    budget: Budgets | None
    minimum: Field | None
    weight: Field | None
    one_of: Keys | None
    limits: Sequence[Limit | str] | None
    previous: Any


@spelled_out
def explain(
    output: Any,
    key: Mapping[str, object],
    *,
    value: Field | None = None,
    cost: Field | None = None,
    cap: Field | None = None,
    by: Keys | None = None,
    prefix: str | None = None,
    storage_options: StorageOptions | None = None,
    **options: Unpack[RunOptions],
) -> str:
    """A few sentences on one row of an output: what it got, why, and what would change that.

    Args:
        output: A table or a path.
        key: The columns that pick the row, with its cells in them. They may pick a choice.

    A Parquet output records the other arguments, but for `previous`. For any other, give those of
    the run that were not the defaults.
    """
    check_keywords(options, RunOptions.__optional_keys__)
    named = {"value": value, "cost": cost, "cap": cap, "by": by, "prefix": prefix, **options}
    given: dict[str, Any] = {name: own for name, own in named.items() if own is not None}
    source = as_source(output, _read(given, key), "one_of" in given)
    with open_table(source, storage=storage_options) as table, explained(table):
        run = Run.of(read_record(table.metadata()), given)
        return " ".join(_told(Subject(table, run, key), run, storage_options))


def _read(given: Mapping[str, Any], key: Mapping[str, object]) -> Iterator[object]:
    """All that may name columns."""
    yield from (*given.values(), "value", "cost", "cap", *key, *beside(given.get("previous")))
    for name in ("allocation", "group_ratio", "estimate"):
        yield given.get("prefix", "") + name
    for limit in checked_limits(given.get("limits")):
        yield from (limit.amount, limit.at_least, limit.at_most, limit.per)


def _told(subject: Subject, run: Run, storage: StorageOptions | None) -> list[str]:
    is_choice = "one_of" in run.fields
    who = f"The {'choice' if is_choice else 'row'} with {subject.named}"
    if subject.rows[private("allocation")].has_nulls():
        return [
            f"{who} has no allocation: the rows that share its budget could not be solved.",
            "The table of summaries gives the reason.",
        ]
    can_solve, obstacle = _obstacle(subject, run)
    solved = Replay.matching(subject, run, storage) if can_solve else None
    guess = run if solved is None else solved.run
    # A budget that is only what was spent does not tell what could have been paid for.
    summary = run.summary if solved is None else solved.summary.to_dict()
    row = Standing(subject, guess, summary.get("budget") if run.knows_budget else None)
    if not is_choice and (told := undecided(who, row)):
        return told
    start = choice.got(subject.named, subject.rows, guess) if is_choice else None
    is_ranking = not (is_choice or run.limits or run.favours_held or run.is_best)
    if solved is None and (can_solve or not (run.is_recorded or (is_ranking and row.is_orderly))):
        return [start or f"{got(who, row)}: {facts(row)}.", _unknown(run, can_solve, obstacle)]
    lines = _lines(subject, run, solved)
    if run.limits and lines is None:
        whose = "plan's" if run.by_plan else "run's"
        why = f"The prices of the {whose} limits decided that, and the output does not hold them."
        return [start or f"{got(who, row)}: {facts(row)}.", why]
    wish = partial(advice, row, guess, solved, obstacle)
    if start is None:
        charges = None if lines is None else Charges(subject.rows, guess, lines)
        told = sentences(who, row, guess, charges, wish)
    else:
        price = None if run.is_whole and not run.knows_budget else summary.get("price")
        told = [start, *choice.why(subject.rows, guess, price, lines)]
        is_option = subject.rows[IS_IT].sum() == 1 < subject.rows.height
        if is_option and not undecided(who, row) and row.units < row.cap:
            told += [f"{got('The row itself', row)}.", wish()]
    return told + _assumed(run, guess)


def _obstacle(subject: Subject, run: Run) -> tuple[bool, str]:
    """Whether the run can be solved again, and what then keeps advice from being sought."""
    if run.by_plan:
        return False, "a plan decided, and the output does not hold it"
    if isinstance(run.rule, Labels | Cells):
        return False, "labels or cells make the groups"
    if subject.instance.select(pl.len()).collect().item() > replay.MOST_ROWS:
        return False, "there are too many rows to check by solving again"
    if run.previous is None and (run.had_previous or run.favours_held):
        is_banded = not (run.limits or run.blends or run.options["max_moved"] is not None)
        is_banded &= run.options["inertia"] is None
        return is_banded, "that depends on the last run, so give that as previous"
    return True, ""


def _unknown(run: Run, was_solved: bool, obstacle: str) -> str:
    if run.is_recorded:
        return (
            "Why is not known: solving these rows again does not give these allocations. "
            f"Give the whole output as it was written{', and its budget' * (not run.knows_budget)}."
        )
    if not was_solved:
        return f"Why is not known: the table does not record its run, and {obstacle}."
    return (
        "Why is not known: the table does not record its run, and solving it again does not give "
        "these allocations. Give the run's options, such as its budget, by, one_of and limits."
    )


def _assumed(run: Run, guess: Run) -> list[str]:
    """What had to be guessed of a run that is not recorded."""
    guessed = []
    # In divisible units, a budget that ran out is what was spent.
    if not run.knows_budget and (not run.is_recorded or (run.is_whole and guess is not run)):
        size = f" of {figure(guess.budget)}" if isinstance(guess.budget, float) else ""
        rows = "" if "by" in run.fields else " for all rows"
        is_free = guess is not run and guess.budget is None
        guessed.append("no budget" if is_free else f"one budget{size}{rows}")
    if run.rule is None and isinstance(guess.rule, Bands) and guess.rule != Bands():
        guessed.append(f"a tolerance of about {percent(guess.rule.tolerance)}")
    if guess.is_whole and not run.is_whole:
        guessed.append("the best whole units" if guess.is_best else "whole units by lottery")
    if not guessed:
        return []
    return [f"The table does not record all of its run, so this assumes {' and '.join(guessed)}."]


def _lines(subject: Subject, run: Run, solved: Replay | None) -> list[Line] | None:
    """The limits of the row's instance, if it has any and they are known."""
    if not run.limits:
        return None
    if solved is not None and (standings := solved.summary._limits) is not None:
        return standings.lines
    keys = [subject.rows[name].head(1) for name in subject.columns("by")]
    name = instance_texts(keys)[0] if keys else None
    lines = [line for line in run.lines or () if line.instance == name]
    return lines if are_known(subject.rows, lines) else None
