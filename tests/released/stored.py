"""The plans, outputs and pickles that the released build wrote, and how each is used."""

import pickle
import shutil
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl
from job_cases import POINTS, SEGMENTS, slope
from key_types import KEYS
from made_up import next_day, rows
from pins import columns, digest, figures

import evenfill as ef

FOLDER = Path(__file__).parents[1] / "fixtures" / "format-1"
TYPED = {
    "date": "Date",
    "time": "Time",
    "zoned": "Datetime ns America/New_York fractional",
    "moment": "Datetime ms naive fractional",
    "span": "Duration ms",
    "single": "Float32 fractional",
    "tiny": "Float64 tiny",
    "decimal": "Decimal",
    "wide": "Int128",
    "enum": "Enum",
    "binary": "Binary",
    "struct": "Struct of times",
}
ROWS = rows(24)
TYPED_ROWS = ROWS.with_columns(
    *(KEYS[kind]["k"].gather(np.arange(24) % 3).alias(name) for name, kind in TYPED.items()),
    faulty=pl.when(pl.col("market") == "west").then(-1.0).otherwise(2.0),
    flag=pl.Series([True, False, None] * 8),
)
JOB = {"budget": "40%", "tolerance": 0.05}

PLANS = {
    "whole": {"tolerance": 3, "whole_units": True, "key": ["segment", "id"], "seed": 7},
    "whole-typed": {"tolerance": 3, "whole_units": True, "key": ["id", *TYPED]},
    "given-labels": {"rule": ef.Labels("segment", SEGMENTS | {"unseen": 9})},
    "typed-labels": {"rule": ef.Labels(list(TYPED))},
    "given-grid": {"rule": ef.Cells(["x", "y"], 0.7, ratio=slope)},
    "representatives": {"rule": ef.Cells(["x", "y"], 3, POINTS)},
    "given-representatives": {"rule": ef.Cells(["x", "y"], 3, POINTS, slope)},
    "size": {"rule": ef.Quantiles(size=5), "share": "proportional", "prefix": "new_"},
    "sql": {"value": "gappy * 2", "cap": 2, "where": "tier > 0", "on_missing": "skip"},
    "ample": {"budget": "1M"},
    "by-typed": {"by": [*TYPED, "flag"], "rule": ef.Smooth(0.3)},
    "failed": {"by": "market", "budget": "funds", "cap": "faulty", "on_error": "report"},
}
# By the name of the output: the options of both days, and those of the first alone.
OUTPUTS = {
    **{f"day.{end}": ({}, {}) for end in ("parquet", "csv", "xlsx", "jsonl", "arrow")},
    "folder/": ({}, {}),
    "partitioned/": ({"by": "tier"}, {"partition_by": "tier"}),
    "prefixed.parquet": ({}, {"prefix": "old_"}),
    "by.parquet": ({"by": "market", "key": "rank"}, {}),
    "formulas.csv": ({"key": "formula"}, {}),
}


def _day(table):
    """Keys that repeat between markets, and keys that a CSV file defuses."""
    rank = pl.col("id").rank("ordinal").over("market")
    formula = "=" + pl.col("id").cast(pl.String)
    return table.select("id", "market", "tier", "value", "cost", "cap", rank=rank, formula=formula)


def _fit(name):
    return ef.fit(TYPED_ROWS, **{"budget": "40%"} | PLANS[name])


def _arrays(table):
    return [table[role].to_numpy().copy() for role in ("value", "cost", "cap")]


CALLS = {"allocation": ef.allocate, "allocations": partial(ef.allocate_many, offsets=[0, 9, 24])}


def write():
    for part in "plans", "outputs", "pickles":
        shutil.rmtree(FOLDER / part, ignore_errors=True)
        (FOLDER / part).mkdir()
    for name in PLANS:
        _fit(name).save(FOLDER / "plans" / f"{name}.json")
    for name, (both, first) in OUTPUTS.items():
        ef.allocate_dataset(_day(ROWS), f"{FOLDER}/outputs/{name}", **JOB, **both, **first)
    previous = ef.allocate_table(ROWS, **JOB)
    objects = {
        name: call(*_arrays(ROWS), **JOB, return_groups=True) for name, call in CALLS.items()
    }
    objects |= {
        "plan": _fit("by-typed"),
        "summary": ef.allocate_dataset(
            next_day(ROWS), None, **JOB, previous=previous, key="id", audit=True
        ),
        "reported": ef.report(ROWS, "report.html", **JOB),
    }
    for name, item in objects.items():
        (FOLDER / "pickles" / f"{name}.pickle").write_bytes(pickle.dumps(item, protocol=4))


def _unpickled(name):
    return pickle.loads((FOLDER / "pickles" / f"{name}.pickle").read_bytes())


def _applied(name, source):
    plan, prefix = source(), PLANS[name].get("prefix", "")
    facts = {"summary": plan.summary.to_dict()}
    later = TYPED_ROWS.with_columns(pl.col("value") * 1.25)
    if name == "given-labels":
        later = later.with_columns(pl.col("segment").replace("b", "unseen"))
    output, applied = plan.apply(later, return_summary=True)
    # Only a dataset is filtered by the fit's `where`.
    applied = plan.apply_dataset(later, None) if name == "sql" else applied
    facts |= {"later": columns(output, prefix), "applied": applied.to_dict()}
    return facts | columns(plan.apply(TYPED_ROWS), prefix)


def _as_previous(name, is_stored):
    """The same run in memory shows that the file gives the right values."""
    job = JOB | {"key": "id"} | OUTPUTS[name][0]
    previous = f"{FOLDER}/outputs/{name}" if is_stored else ef.allocate_table(_day(ROWS), **job)
    summary = ef.allocate_dataset(_day(next_day(ROWS)), "next.parquet", **job, previous=previous)
    return columns(pl.read_parquet("next.parquet")) | {"summary": summary.to_dict()}


def _explained():
    return {"text": ef.explain(FOLDER / "outputs" / "prefixed.parquet", {"id": ROWS["id"][1]})}


def _bars(figure):
    """The shapes in the picture, to as many digits as any libm agrees on."""
    axes = figure.axes[0]
    paths = [patch.get_path().transformed(patch.get_patch_transform()) for patch in axes.patches]
    paths += [path for collection in axes.collections for path in collection.get_paths()]
    return [len(paths), f"{sum(path.vertices.sum() for path in paths):.6g}"]


def _result(name, is_stored):
    call = partial(CALLS[name], **JOB)
    first = _unpickled(name) if is_stored else call(*_arrays(ROWS), return_groups=True)
    second = call(*_arrays(next_day(ROWS).reverse()), previous=first)
    return figures(first) | {
        "first": [digest(first.allocation), digest(first.group_ratio)],
        "second": [digest(second.allocation), second.change.to_dict()],
        "text": repr(first),
        "plot": _bars(first.plot()),
    }


def _summary(name):
    summary = _unpickled(name)
    facts = {"summary": summary.to_dict(), "text": repr(summary)}
    return facts | ({"plot": _bars(summary.plot())} if name == "reported" else {})


def _stored_and_fresh(use, name):
    return {"fresh": partial(use, name, False), "stored": partial(use, name, True)}


CASES = {
    **{
        f"plan {name}": {
            "fresh": partial(_applied, name, partial(_fit, name)),
            "stored": partial(_applied, name, partial(ef.Plan.load, FOLDER / f"plans/{name}.json")),
        }
        for name in PLANS
    },
    **{f"output {name}": _stored_and_fresh(_as_previous, name) for name in OUTPUTS},
    "explained output": {"stored": _explained},
    **{f"pickled {name}": _stored_and_fresh(_result, name) for name in CALLS},
    **{f"pickled {name}": {"stored": partial(_summary, name)} for name in ("summary", "reported")},
}
CASES["plan by-typed"]["pickled"] = partial(_applied, "by-typed", partial(_unpickled, "plan"))
