"""`fit`: from a solved dataset to the content of a plan."""

from collections.abc import Mapping
from typing import Any, Unpack

import polars as pl

from evenfill._api.conduct import Wanted, run_job
from evenfill._api.plan import Plan
from evenfill._columns.frames import as_source
from evenfill._columns.job import Job, Keys, TableOptions, as_fields, request_of
from evenfill._columns.separable import check_separable
from evenfill._columns.terms import Field
from evenfill._engine.memory import DEFAULT_LIMIT, room_for
from evenfill._errors import InputError, shown
from evenfill._io.inputs import Reading, Source, open_table
from evenfill._io.record import describe
from evenfill._io.storage.s3 import StorageOptions
from evenfill._key_text import texts_of
from evenfill._quantities import Quantity
from evenfill._results import FIGURES
from evenfill._rules import Cells, Labels
from evenfill._tagging import as_mapping, checked_ratio, geometry


def fit(
    source: Source,
    *,
    budget: Quantity | pl.Expr,
    value: Field = "value",
    cost: Field = "cost",
    cap: Field | None = None,
    by: Keys | None = None,
    where: str | pl.Expr | None = None,
    memory_limit: float | str = DEFAULT_LIMIT,
    cluster: Any = None,
    storage_options: StorageOptions | None = None,
    reading: Reading | None = None,
    progress: bool = True,
    **options: Unpack[TableOptions],
) -> Plan:
    """Solve a table or a dataset, and keep the cut. The arguments are those of `allocate_dataset`.

    >>> plan = fit(pl.DataFrame({"value": [3, 2, 1], "cost": 1}), budget=1.5)
    >>> plan.apply({"value": 2.5, "cost": 1})["allocation"]
    1.0
    """
    if options.get("previous") is not None:
        raise InputError(
            "a plan sees one row at a time, so it cannot use previous", "leave that out"
        )
    request = request_of(budget, value, cost, cap, by, options)
    request["where"] = where
    with open_table(as_source(source, request), (), storage_options, reading) as table:
        check_separable(Job(table, **request), "a plan")
        job, fitted = run_job(table, request, Wanted(), room_for(memory_limit), cluster, progress)
    content = describe(job)
    rule, tagger = content["rule"], job.tagger
    if tagger is not None:
        rule |= {
            "groups": tagger.examples(),
            "ratios": None if tagger.ratios is None else tagger.ratios.tolist(),
        }
    if isinstance(job.rule, Labels) and job.rule.ratio is not None:
        _add_unseen(rule, as_mapping(job.rule.ratio))
    if isinstance(job.rule, Cells):
        points = geometry(job.rule, len(as_fields("attributes", job.rule.attributes)))[1]
        rule["representatives"] = None if points is None else points.tolist()
    summary = {name: getattr(fitted.summary, name) for name in (*FIGURES, "instances", "failed")}
    instances = [column.to_list() for column in texts_of(fitted.outcomes.keys())]
    return Plan(
        {
            "settings": content,
            "summary": summary,
            "types": _narrow_types(job),
            "instances": instances,
            "cuts": fitted.solved.to_plain(),
        }
    )


def _narrow_types(job: Job) -> dict[str, list[str | None]]:
    """The types that a cell loses as a Python object, and with them its identity as a key."""
    types: dict[str, list[str | None]] = {}
    for role, term in job.selection.terms.items():
        for name in term.sources if role.startswith(("by ", "key ", "label ")) else ():
            dtype = job.selection.table.schema[name]
            if isinstance(dtype, pl.Datetime):
                types[name] = ["datetime", dtype.time_unit, dtype.time_zone]
            elif isinstance(dtype, pl.Duration):
                types[name] = ["duration", dtype.time_unit]
            elif dtype == pl.Float32:
                types[name] = ["float32"]
    return types


def _add_unseen(rule: dict[str, Any], given: Mapping[Any, Any]) -> None:
    """A label that was given a ratio may come later, even if no fitted row had it."""
    groups = dict(zip(zip(*rule["groups"], strict=True), rule["ratios"], strict=True))
    width = len(rule["groups"]) or len(as_fields("labels", rule["columns"]))
    for label, ratio in given.items():
        cells = label if isinstance(label, tuple) else (label,)
        # The text of other types depends on the column's type, which the label does not tell.
        if len(cells) == width and all(isinstance(cell, str | int) for cell in cells):
            texts = (str(cell).lower() if isinstance(cell, bool) else str(cell) for cell in cells)
            groups.setdefault(tuple(texts), checked_ratio(ratio, f"the label {shown(label)}"))
    rule["groups"] = [list(column) for column in zip(*groups, strict=True)]
    rule["ratios"] = list(groups.values())
