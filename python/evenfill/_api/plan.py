"""`Plan`: a saved cut, applied to rows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.frames import kind_of, needed, with_placeholders
from evenfill._columns.job import Job
from evenfill._columns.numbers import Codes
from evenfill._columns.table import Table
from evenfill._engine.fill import Filling
from evenfill._engine.matching import matched, matched_in_memory
from evenfill._engine.memory import DEFAULT_LIMIT, room_for
from evenfill._engine.progress import Progress
from evenfill._errors import InputError, first_line, shown
from evenfill._io import plan_file as file
from evenfill._io.inputs import Reading, Source, open_table
from evenfill._io.read.failures import explained
from evenfill._io.record import record
from evenfill._io.storage.paths import PathLike
from evenfill._io.storage.s3 import StorageOptions
from evenfill._io.write.output import Output
from evenfill._key_text import KnownKeys
from evenfill._options import settings
from evenfill._results import Applied, Summary
from evenfill._rules import Bands, Cells, Labels, Quantiles, Rule, Smooth

_TYPES: dict[str, Any] = {"datetime": pl.Datetime, "duration": pl.Duration, "float32": pl.Float32}


class Plan:
    """A saved cut: it gives any row its allocation, with no other row in sight.

    On the rows that it was fitted to, it gives the same bits as `allocate`, and so keeps the
    budget. On other rows it may spend more or less.
    """

    summary: Summary
    """What it does on the rows that it was fitted to."""

    def __init__(self, content: dict[str, Any]) -> None:
        """Use `evenfill.fit` or `Plan.load`."""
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
        self._keys = KnownKeys(content["instances"])
        if len(content["cuts"]) != (1 if own["by"] is None else self._keys.frame.height):
            raise ValueError("its cuts and its instances differ in number")

    @classmethod
    def load(cls, path: PathLike) -> "Plan":
        """Read a plan that `save` or `evenfill fit` wrote."""
        content = file.load(path)
        try:
            file.check_shape(content)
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
        reading: Reading | None = None,
        progress: bool = True,
    ) -> Applied:
        """Allocate the rows of a dataset that pass the fit's `where`, in one pass."""
        destination = None if output is None else Output(output, partition_by, storage_options)
        with open_table(
            source, [] if output is None else [output], storage_options, reading
        ) as table:
            job = self._job(table, self._content["settings"]["where"])
            if destination is not None:
                destination.check_columns(table.schema)
            with explained(table), matched(job, room_for(DEFAULT_LIMIT) // 3):
                filling = self._filling(job)
                filling.run(
                    destination,
                    Progress(job.selection.count(), progress),
                    None,
                    record(job, by_plan=True),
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
            codes = self._keys.codes(keys)
            for row in np.flatnonzero(codes >= self._keys.frame.height)[:1].tolist():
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
            return Cells(plain["columns"], file.floats(plain["radius"]), plain["representatives"])
        case "quantiles":
            return Quantiles(plain["groups"], plain["size"])
    return {"bands": Bands, "smooth": Smooth}[plain["name"]](plain["tolerance"])  # type: ignore[return-value]
