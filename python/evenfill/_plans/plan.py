"""`fit` and `Plan`."""

import threading
from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._datasets.local import Filling, explained
from evenfill._datasets.memory import DEFAULT_LIMIT, room_for
from evenfill._datasets.run import run_job
from evenfill._errors import InputError, first_line, shown
from evenfill._files.inputs import Source, open_table
from evenfill._files.output import Output
from evenfill._files.paths import PathLike
from evenfill._files.s3 import StorageOptions
from evenfill._files.table import Table
from evenfill._keys import text_frame, texts_of
from evenfill._options import settings
from evenfill._plans import file
from evenfill._plans.separable import check_separable
from evenfill._progress import Progress
from evenfill._quantities import Quantity
from evenfill._record import describe, record
from evenfill._results import FIGURES, Applied, Summary
from evenfill._rules import Bands, Cells, Labels, Quantiles, Rule, Smooth
from evenfill._steady.matching import matched, matched_in_memory
from evenfill._tables.job import Job, Keys, TableOptions, as_fields
from evenfill._tables.kinds import as_source, kind_of, needed, with_placeholders
from evenfill._tables.terms import Field
from evenfill._tagging import as_mapping, checked_ratio, geometry
from evenfill._vectors import Codes

_TYPES: dict[str, Any] = {"datetime": pl.Datetime, "duration": pl.Duration, "float32": pl.Float32}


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
    progress: bool = True,
    **options: Unpack[TableOptions],
) -> "Plan":
    """Solve a table or a dataset, and keep the cut. The arguments are those of `allocate_dataset`.

    >>> plan = fit(pl.DataFrame({"value": [3, 2, 1], "cost": 1}), budget=1.5)
    >>> plan.apply({"value": 2.5, "cost": 1})["allocation"]
    1.0
    """
    if options.get("previous") is not None:
        raise InputError(
            "a plan sees one row at a time, so it cannot use previous", "leave that out"
        )
    request: dict[str, Any] = {
        "budget": budget,
        "value": value,
        "cost": cost,
        "cap": cap,
        "by": by,
        "where": where,
        **options,
    }
    with open_table(as_source(source, request), storage=storage_options) as table:
        check_separable(Job(table, **request), "a plan")
        job, fitted = run_job(
            table, request, None, room_for(memory_limit), False, cluster, progress
        )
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
            "settings": _by_name(content),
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


def _by_name(item: Any) -> Any:
    """Expressions that are just columns become names, which can be saved."""
    if isinstance(item, dict):
        return {name: _by_name(part) for name, part in item.items()}
    if isinstance(item, list | tuple):
        return [_by_name(part) for part in item]
    if isinstance(item, pl.Expr) and item.meta.is_column():
        return item.meta.output_name()
    return item.item() if isinstance(item, np.generic) else item


class Plan:
    """A saved cut: it gives any row its allocation, with no other row in sight.

    On the rows that it was fitted to, it gives the same bits as `allocate`, and so keeps the
    budget. On other rows it may spend more or less.
    """

    summary: Summary
    """What it does on the rows that it was fitted to."""

    def __init__(self, content: dict[str, Any]) -> None:
        """Use `fit` or `Plan.load`."""
        self._content, own = content, content["settings"]
        self.summary = Summary(**file.floats(content["summary"]))
        options = {name: own[name] for name in ("share", "on_missing", "whole_units", "seed")}
        options["rule"] = _rule(own["rule"])
        self._request = options | {
            name: own[name] for name in ("value", "cost", "cap", "by", "key", "prefix")
        }
        self._solved = _core.Solved.from_plain(
            settings(**options).core, file.floats(content["cuts"])
        )
        self._types = {
            name: _TYPES[kind](*details) for name, (kind, *details) in content["types"].items()
        }
        self._keys = text_frame(content["instances"])
        if len(content["cuts"]) != (1 if own["by"] is None else self._keys.height):
            raise ValueError("its cuts and its instances differ in number")
        self._coder = _core.LabelCoder()
        self._coder.code(self._keys, None)
        self._lock = threading.Lock()

    @classmethod
    def load(cls, path: PathLike) -> "Plan":
        """Read a plan that `save` or `evenfill fit` wrote."""
        content = file.load(path)
        try:
            return cls(content)
        except (
            LookupError,
            TypeError,
            ValueError,
            OverflowError,
            AttributeError,
            pl.exceptions.PolarsError,
        ) as error:
            raise file.damaged(path, first_line(error)) from error

    def save(self, path: PathLike) -> None:
        """Write the plan as JSON, with its floats exact."""
        file.save(self._content, path)

    def apply(self, table: Any, *, return_summary: bool = False) -> Any:
        """A table with the three columns added, in its own kind; or one row, as a mapping.

        With `return_summary`, a pair: that, and an `Applied` with what was spent. The `where` of
        the fit does not apply here: every row is allocated.
        """
        if isinstance(table, Mapping):
            row = self._row(table)
            allocated, applied = self.apply(row, return_summary=True)
            result = dict(table) | allocated[:, row.width :].row(0, named=True)
        elif isinstance(table, pl.LazyFrame) and not return_summary:
            schema = self.apply(pl.DataFrame(schema=table.collect_schema())).schema
            return table.map_batches(
                self.apply,
                schema=schema,
                streamable=True,
                predicate_pushdown=False,
                projection_pushdown=False,
            )
        else:
            kind = kind_of(table.collect() if isinstance(table, pl.LazyFrame) else table)
            names = kind.names()
            # If all roles are constants, some column must still give the count of rows.
            frame = kind.columns(needed(names, self._request) or names[:1])
            job = self._job(Table(with_placeholders(frame, names)), None)
            filling = self._filling(job)
            try:
                added = filling.added(matched_in_memory(job, job.selection.evaluate(frame), None))
            except InputError as error:
                raise job.explain(error) from None
            result, applied = kind.with_added(added), self._applied(filling)
            result = result.lazy() if isinstance(table, pl.LazyFrame) else result
        return (result, applied) if return_summary else result

    def apply_dataset(
        self,
        source: Source,
        output: PathLike | None,
        *,
        partition_by: str | Sequence[str] = (),
        storage_options: StorageOptions | None = None,
        progress: bool = True,
    ) -> Applied:
        """Allocate the rows of a dataset that pass the fit's `where`, in one pass."""
        destination = None if output is None else Output(output, partition_by, storage_options)
        with open_table(source, [] if output is None else [output], storage_options) as table:
            job = self._job(table, self._content["settings"]["where"])
            if destination is not None:
                destination.check_columns(table.schema)
            with explained(job), matched(job, room_for(DEFAULT_LIMIT) // 3):
                filling = self._filling(job)
                filling.run(
                    destination, Progress(job.selection.count(), progress), None, record(job)
                )
        return self._applied(filling)

    def _row(self, cells: Mapping[str, Any]) -> pl.DataFrame:
        """Cells that are not read become nulls, since they may be of any type."""
        read = needed(list(cells), self._request)
        columns = []
        for name, cell in cells.items():
            column = pl.Series(str(name), [cell if name in read else None], strict=False)
            if name in self._types and (column.dtype.is_temporal() or column.dtype.is_float()):
                column = column.cast(self._types[name])
            columns.append(column)
        return pl.DataFrame(columns)

    def _job(self, table: Table, where: Any) -> Job:
        job = Job(table, budget=0, where=where, **self._request)
        job.check_names(table.schema)
        if job.tagger is not None:
            rule = self._content["settings"]["rule"]
            ratios = (
                None if rule["ratios"] is None else np.array(file.floats(rule["ratios"]), float)
            )
            job.tagger.freeze(rule["groups"], ratios)
        return job

    def _filling(self, job: Job) -> Filling:
        def instances(batch: pl.DataFrame) -> Codes:
            keys = job.keys(batch)
            with self._lock:
                codes = self._coder.code(text_frame(texts_of(keys)), None)
            for row in np.flatnonzero(codes >= self._keys.height)[:1].tolist():
                named = ", ".join(f"{key.name}={shown(key[row])}" for key in keys)
                raise InputError(
                    f"the plan has no instance {named}", "fit it again on rows that include it"
                )
            return codes

        return Filling(job, self._solved, instances if job.is_many else None)

    def _applied(self, filling: Filling) -> Applied:
        return Applied(*filling.filler.totals(), self.summary.budget)

    def __reduce__(self) -> tuple[type["Plan"], tuple[dict[str, Any]]]:
        return Plan, (self._content,)

    def __repr__(self) -> str:
        return f"A plan, which does this on the rows that it was fitted to:\n{self.summary}"


def _rule(plain: dict[str, Any]) -> Rule:
    match plain["name"]:
        case "labels":
            return Labels(plain["columns"])
        case "cells":
            return Cells(plain["columns"], plain["radius"], plain["representatives"])
        case "quantiles":
            return Quantiles(plain["groups"], plain["size"])
    return {"bands": Bands, "smooth": Smooth}[plain["name"]](plain["tolerance"])  # type: ignore[return-value]
