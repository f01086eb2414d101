"""`fit`: from a solved dataset to the content of a plan."""

from typing import Any, Unpack

import polars as pl

from evenfill import _core
from evenfill._api.conduct import Resources, Wanted, conduct
from evenfill._api.keywords import spelled_out
from evenfill._api.plan import Plan
from evenfill._columns.budgets import Budgets
from evenfill._columns.frames import as_source
from evenfill._columns.job import Job
from evenfill._columns.keys import key_frame
from evenfill._columns.request import DatasetOptions, Keys, Request, TableOptions
from evenfill._columns.separable import check_separable
from evenfill._columns.terms import Field
from evenfill._engine.backends.dask import connected
from evenfill._engine.memory import DEFAULT_LIMIT, room_for
from evenfill._errors import InputError
from evenfill._io.inputs import Reading, Source, open_table
from evenfill._io.record import describe
from evenfill._io.storage.paths import PathLike
from evenfill._io.storage.s3 import StorageOptions
from evenfill._results import FIGURES
from evenfill._rules import Cells, Labels


@spelled_out
def fit(
    source: Source,
    *,
    budget: Budgets | None = None,
    value: Field = "value",
    cost: Field = "cost",
    cap: Field | None = None,
    by: Keys | None = None,
    where: str | pl.Expr | None = None,
    memory_limit: float | str = DEFAULT_LIMIT,
    cluster: Any = None,
    scratch: PathLike | None = None,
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
    for name in ("previous", "inertia", "max_moved", "blend"):
        if options.get(name) is not None:
            raise InputError(
                f"a plan sees one row at a time, so it cannot use {name}", "leave that out"
            )
    roles = {"budget": budget, "value": value, "cost": cost, "cap": cap, "by": by, "where": where}
    request = Request.of(DatasetOptions, **roles, **options).spelled(reading)
    room, source = room_for(memory_limit), as_source(source, request)
    with connected(cluster) as client, open_table(source, (), storage_options, reading) as table:
        check_separable(job := Job(table, request), "a plan")
        job.use_groups(job.groups, naming=True)
        solution = conduct(
            job, Wanted(), Resources(room, client, scratch, storage_options, progress)
        )
    content: dict[str, Any] = describe(job)
    if isinstance(request.settings.rule, Labels | Cells):
        met, ratios = job.preparer.groups()
        names = job.groups.get("labels", job.groups.get("centres", met))
        content["rule"] |= {"groups": names, "ratios": ratios}
    if isinstance(request.settings.rule, Cells):
        content["rule"]["representatives"] = job.groups.get("representatives")
    summary = {name: getattr(solution.summary, name) for name in (*FIGURES, "instances", "failed")}
    flags = {name: getattr(solution.summary, name) for name in ("proven", "could_buy_more")}
    rounded = {name: flag for name, flag in flags.items() if flag is not None}
    return Plan(
        {
            "settings": content,
            "summary": summary,
            "types": _narrow_types(job),
            "instances": _core.key_texts(key_frame(solution.outcomes.keys())),
            "cuts": solution.cuts.to_plain(),
        }
        | ({"rounded": rounded} if rounded else {})
        | ({"limits": limits._asdict()} if (limits := solution.summary._limits) else {})
    )


def _narrow_types(job: Job) -> dict[str, list[str | None]]:
    """The types that a cell loses as a Python object, and with them its identity as a key."""
    types: dict[str, list[str | None]] = {}
    for role, term in job.selection.terms.items():
        for name in (
            term.sources if role.startswith(("by ", "key ", "label ", "one_of ", "per ")) else ()
        ):
            dtype = job.table.schema[name]
            if isinstance(dtype, pl.Datetime):
                types[name] = ["datetime", dtype.time_unit, dtype.time_zone]
            elif isinstance(dtype, pl.Duration):
                types[name] = ["duration", dtype.time_unit]
            elif dtype == pl.Float32:
                types[name] = ["float32"]
    return types
