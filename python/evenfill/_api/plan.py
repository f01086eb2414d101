"""`Plan`: a saved cut, applied to rows."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal, overload

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._api.conduct import Resources, executor_for
from evenfill._api.keywords import Frame
from evenfill._api.serving import Server
from evenfill._columns.frames import Kind, kind_of, with_placeholders
from evenfill._columns.groups import Groups, groups_of
from evenfill._columns.job import Job
from evenfill._columns.keys import instance_name, key_frame
from evenfill._columns.numbers import Codes
from evenfill._columns.recent import Recent
from evenfill._columns.request import Request, TableOptions, needed
from evenfill._columns.selection import Working
from evenfill._columns.table import Table
from evenfill._columns.terms import private
from evenfill._engine.fill import Fill
from evenfill._engine.matching import match
from evenfill._engine.memory import DEFAULT_LIMIT, room_for
from evenfill._engine.shuffle import ROW
from evenfill._engine.spread import spread_job
from evenfill._engine.write import write
from evenfill._errors import InputError, first_line
from evenfill._io import plan_file as file
from evenfill._io.inputs import Reading, Source, open_table
from evenfill._io.read.failures import explained
from evenfill._io.record import record
from evenfill._io.storage.paths import PathLike
from evenfill._io.storage.s3 import StorageOptions
from evenfill._io.write.output import Output
from evenfill._limits import Limit
from evenfill._options import RECORDED, ROLES
from evenfill._results import Applied, Summary
from evenfill._results.limits import Standings
from evenfill._rules import Bands, Cells, Labels, Quantiles, Rule, Smooth

_MOST_SERVERS = 16
_LISTS = (list, tuple, np.ndarray, pl.Series)
_TICKS = {"ms": 10**6, "us": 10**3, "ns": 1}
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
        self._content = content = file.current(content)
        own = content["settings"]
        self.summary = Summary(**file.floats(content["summary"]), **content.get("rounded", {}))
        # An option that a plan lacks came after it, and has its default.
        stored = own.keys() & {*RECORDED, *ROLES, "value", "cost", "cap", "by", "key", "prefix"}
        # Later rows need no columns of bounds, since the prices stand for those.
        limits = [
            Limit(x["amount"], per=x["per"], name=x["name"], at_most=math.inf)
            for x in own.get("limits", ())
        ]
        options = {name: own[name] for name in stored} | {"limits": limits}
        self._request = Request.of(TableOptions, budget=0, rule=_rule(own["rule"]), **options)
        if limits:
            self.summary._limits = Standings.stored(
                content["limits"]["lines"], content["limits"]["is_proven"]
            )
        self._cuts = _core.Cuts.from_plain(
            self._request.settings.pickled, file.floats(content["cuts"])
        )
        self._types = {
            name: _TYPES[kind](*details) for name, (kind, *details) in content["types"].items()
        }
        self._keys = _core.Catalogue(self._timed(content["instances"], own["by"]))
        if len(content["cuts"]) != (1 if own["by"] is None else len(self._keys)):
            raise ValueError("its cuts and its instances differ in number")

        self._groups = self._known_groups(own["rule"])
        self._recent, self._servers = Recent(), dict[tuple[str, ...], Server | None]()

    def _known_groups(self, rule: dict[str, Any]) -> Groups | None:
        if rule["name"] not in ("labels", "cells"):
            return None
        ratios = None if rule["ratios"] is None else list(file.floats(rule["ratios"]))
        known: Groups = {"ratios": ratios, "of_plan": True}
        if rule["name"] == "labels":
            known["labels"] = self._timed(rule["groups"], rule["columns"])
            return known
        width = len(rule["columns"]) if isinstance(rule["columns"], list) else 1
        if rule["representatives"] is None:
            known["centres"] = rule["groups"]
        return groups_of(self._request.settings.rule, width) | known

    def _timed(self, texts: list[list[Any]], fields: Any) -> list[list[Any]]:
        """Durations are stored in ticks, which other rows may count in another unit."""
        names = fields if isinstance(fields, list) else [fields]
        for i, name in enumerate(names if len(names) == len(texts) else ()):
            if isinstance(name, str) and isinstance(kind := self._types.get(name), pl.Duration):
                tick = _TICKS[kind.time_unit]
                timed = [f"{int(t) * tick}ns" if t and t[-1] != "s" else t for t in texts[i]]
                texts = [*texts[:i], timed, *texts[i + 1 :]]
        return texts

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

    @overload
    def apply(self, table: Frame, *, return_summary: Literal[False] = False) -> Frame: ...
    @overload
    def apply(self, table: Frame, *, return_summary: Literal[True]) -> tuple[Frame, Applied]: ...
    @overload
    def apply(
        self, table: Mapping[str, Any], *, return_summary: Literal[False] = False
    ) -> dict[str, Any]: ...
    @overload
    def apply(
        self, table: Mapping[str, Any], *, return_summary: Literal[True]
    ) -> tuple[dict[str, Any], Applied]: ...
    @overload
    def apply(self, table: object, *, return_summary: bool = False) -> Any: ...
    def apply(self, table: Any, *, return_summary: bool = False) -> Any:
        """A table with the three columns added, in its own kind; or one row, as a mapping.

        With `return_summary`, a pair: that, and an `Applied` with what was spent. The `where` of
        the fit does not apply here: every row is allocated. A table must hold whole choices; a
        mapping holds one, with a list where its options differ.
        """
        if type(table) is dict and not return_summary:
            server = self._servers.get(tuple(table))
            if server is not None and (result := server.serve(table)) is not None:
                return result
        if isinstance(table, Mapping):
            result, applied = self._on_mapping(table)
        elif isinstance(table, pl.LazyFrame) and not return_summary:
            return self._lazily(table)
        else:
            is_lazy = isinstance(table, pl.LazyFrame)
            result, applied = self._on_table(table.collect() if is_lazy else table)
            result = result.lazy() if is_lazy else result
        return (result, applied) if return_summary else result

    def _lazily(self, table: pl.LazyFrame) -> pl.LazyFrame:
        def allocated(rows: pl.DataFrame) -> pl.DataFrame:
            first = rows[ROW][0] if rows.height else 0
            done: pl.DataFrame = self._on_table(rows.drop(ROW), first)[0]
            return done

        is_apart = not self._request.settings.has_choices
        return table.with_row_index(ROW).map_batches(
            allocated,
            schema=self.apply(pl.DataFrame(schema=table.collect_schema())).schema,
            streamable=is_apart,
            slice_pushdown=is_apart,
            predicate_pushdown=False,
            projection_pushdown=False,
        )

    def _on_mapping(self, cells: Mapping[str, Any]) -> tuple[Any, Applied]:
        allocated, applied = self._on_table(row := self._row(cells))
        added, read = allocated[:, row.width :], self._read(cells)
        if tuple(cells) not in self._servers and len(self._servers) < _MOST_SERVERS:
            job = self._job(Table(row.lazy()), None)
            suits = Server.suits(job) and not read.keys() & self._types.keys()
            self._servers[tuple(cells)] = (
                Server(job, read, self._cuts, self._instances) if suits else None
            )
        is_choice = any(isinstance(own, _LISTS) for own in read.values())
        added = added.to_dict(as_series=False) if is_choice else added.row(0, named=True)
        return dict(cells) | added, applied

    def _on_table(self, table: Any, first: int = 0) -> tuple[Any, Applied]:
        """Errors number its rows from `first`."""
        kind, is_polars = kind_of(table), type(table) is pl.DataFrame
        with suppress(InputError):
            if is_polars and (found := self._recent.find(None, table)):
                return self._filled(*found, kind)
        frame = kind.reading(self._request.fields())
        job = self._job(Table(with_placeholders(frame, kind.names())), None)
        done = self._filled(job, job.selection.evaluate(frame), kind, first)
        if is_polars:
            self._recent.offer(None, table, job, lambda rows: self._job(Table(rows.lazy()), None))
        return done

    def _filled(self, job: Job, rows: Working, kind: Kind, first: int = 0) -> tuple[Any, Applied]:
        fill = self._fill(job)
        try:
            if job.key_roles and not job.choice_roles:
                keys = [rows[private(role)] for role in job.by_roles + job.key_roles]
                _core.check_keys(key_frame(keys), len(job.by_roles))
            added = fill.added(rows)
        except InputError as error:
            if error.row is None:
                raise
            row = first + error.row
            told = job.explain(error, place=f"row {row}")
            raise InputError(told.problem, told.remedy, told.column, row) from None
        return kind.with_added(added), self._applied(job, fill.ledger)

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
                destination.check_table(table)
            resources = Resources(room_for(DEFAULT_LIMIT), shows_progress=progress)
            with explained(table), executor_for(job, destination, resources) as executor:
                match(spread := spread_job(executor, job))
                ledger = write(spread, self._fill, destination, record(job, by_plan=True))
        return self._applied(job, ledger)

    def _read(self, cells: Mapping[str, Any]) -> dict[str, Any]:
        return {name: cells[name] for name in needed(list(cells), self._request.fields())}

    def _row(self, cells: Mapping[str, Any]) -> pl.DataFrame:
        """Cells that are not read become nulls, since they may be of any type."""
        read, has_choices = self._read(cells), self._request.settings.has_choices
        lists = {n: list(c) for n, c in read.items() if has_choices and isinstance(c, _LISTS)}
        if len(sizes := set(map(len, lists.values()))) > 1:
            problem = f"the lists in {', '.join(lists)} differ in length"
            raise InputError(problem, "give one entry per option")
        columns = []
        for name in cells:
            own = lists.get(name, [read.get(name)] * max(sizes, default=1))
            column = pl.Series(str(name), own, strict=False)
            if name in self._types and (column.dtype.is_temporal() or column.dtype.is_float()):
                column = column.cast(self._types[name])
            columns.append(column)
        return pl.DataFrame(columns)

    def _job(self, table: Table, where: Any) -> Job:
        job = Job(table, replace(self._request, where=where), self._groups)
        job.check_names(table.schema)
        return job

    def _fill(self, job: Job) -> Fill:
        return Fill(job, self._cuts, self._instances if job.is_many else None)

    def _instances(self, keys: list[pl.Series]) -> Codes:
        places = self._keys.find(key_frame(keys))
        for row in np.flatnonzero(places < 0)[:1].tolist():
            problem = f"the plan has no instance {instance_name(keys, row)}"
            raise InputError(problem, "fit it again on rows that include it")
        return places

    def _applied(self, job: Job, ledger: _core.Ledger) -> Applied:
        applied = Applied(*ledger.totals(), self.summary.budget)
        # Decimals that fit exactly may be just over as floats.
        if job.is_decimal and math.isclose(applied.spent, applied.budget, rel_tol=1e-15):
            applied.spent = min(applied.spent, applied.budget)
        return applied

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
