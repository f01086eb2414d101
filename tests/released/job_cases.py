"""Every rule and option, through every interface that takes it."""

import math
from functools import partial

import numpy as np
import polars as pl
import ways
from made_up import HUGE, LARGE, SMALL, next_day, rows
from pins import columns

import evenfill as ef

POINTS = [[0, 0.5], [1, 1.5], [2, 0.25], [2.5, 1.75], [-0.5, 1.5]]
SEGMENTS = dict(zip("abcdefg", [3, 0.5, 2, 2, 0.1, 7, 1.25], strict=True))
PAIRS = {(name, tier): ratio + tier / 3 for name, ratio in SEGMENTS.items() for tier in range(3)}


def slope(points):
    return np.abs(points[..., 0]) + points[..., 1] / 3


RULES = {
    "default": {},
    "exact": {"tolerance": 0},
    "bands": {"tolerance": "5%"},
    "one band": {"rule": ef.Bands(math.inf)},
    "smooth": {"rule": ef.Smooth(0.3)},
    "groups": {"rule": ef.Quantiles(groups=7)},
    "size": {"rule": ef.Quantiles(size=11)},
    "labels": {"rule": ef.Labels("segment")},
    "two labels": {"rule": ef.Labels(["segment", "tier"])},
    "given labels": {"rule": ef.Labels("segment", SEGMENTS)},
    "two given labels": {"rule": ef.Labels(["segment", "tier"], PAIRS)},
    "grid": {"rule": ef.Cells(["x", "y"], [0.5, 0.3])},
    "given grid": {"rule": ef.Cells(["x", "y"], 0.4, ratio=slope)},
    "representatives": {"rule": ef.Cells(["x", "y"], 3, POINTS)},
    "given representatives": {"rule": ef.Cells(["x", "y"], 3, POINTS, slope)},
}
WIDE, WHOLE = {"tolerance": 0.5}, {"whole_units": True, "key": "id"}
OPTIONS = {
    "amount": WIDE | {"budget": 37.3},
    "no budget": {"budget": 0},
    "ample budget": {"budget": "1.5M"},
    "proportional": WIDE | {"share": "proportional"},
    "proportional labels": RULES["labels"] | {"share": "proportional"},
    "skip": WIDE | {"value": "gappy", "on_missing": "skip"},
    "prefix": {"prefix": "new_"},
    "whole": WIDE | WHOLE,
    "whole, seeded": WIDE | WHOLE | {"seed": 2**40 + 3, "share": "proportional"},
    "whole smooth": RULES["smooth"] | WHOLE,
    "whole labels": RULES["labels"] | WHOLE | {"key": ["segment", "id"]},
    "held": {"tolerance": 0.1, "previous": "last"},
    "held whole": WIDE | WHOLE | {"previous": "last"},
}
BY_OPTIONS = {
    "amount": OPTIONS["amount"],
    "column": WIDE | {"budget": "funds"},
    "failure": WIDE | {"cap": "faulty", "on_error": "report"},
    **{name: OPTIONS[name] for name in ("proportional", "skip", "whole", "held")},
}
MATCHED = {
    SMALL: [("table", "first.arrow"), ("expressions", "first.parquet"), ("dataset", None)],
    LARGE: [("table", None), ("expressions", None), ("cramped", "first.parquet")],
}


def _ways(job, count, is_rule):
    """Files are slow, so each size takes some of the ways that use them."""
    names = {"table", "many", "expressions"}
    if count == SMALL:
        names |= {"plan"} if is_rule else {"dataset"}
        names |= {"lazy", "pandas", "arrow"} if "by" in job and not is_rule else set()
    else:
        names |= {"cramped"} if is_rule or "previous" in job else {"plan_on_files"}
    if "by" in job:
        names |= {"lists", "expressions_on_lists"} if count == SMALL else {"stream"}
    else:
        names |= {"arrays", "bare_arrays", "audit", "curve"}
    if "previous" in job:
        names -= {"plan", "plan_on_files", "audit", "curve"}
    if "whole_units" in job:
        names -= {"audit", "curve", "expressions_on_lists"}
    if "on_error" in job:
        names -= {"expressions", "expressions_on_lists"}
    rule = job.get("rule")
    if getattr(rule, "ratio", None) and getattr(rule, "representatives", None) is None:
        names -= {"expressions_on_lists"}
    return sorted(names, key=lambda name: (name != "table", name))


def _run(way, count, job):
    return way(rows(count), job)


def _case(count, job, names):
    return {name: partial(_run, getattr(ways, name), count, job) for name in names}


def _later(count, job):
    """A plan, on rows that it has not seen."""
    plan = ef.fit(rows(count), **job)
    later = next_day(rows(count))
    output, applied = plan.apply(later, return_summary=True)
    row = plan.apply(later.row(3, named=True))
    return {"later": [columns(output), applied.to_dict(), row["allocation"], row["group_ratio"]]}


def _matched(way, count, job, path):
    """The second day, with the first day's output as a table or a file."""
    if path is None:
        previous = ef.allocate_table(rows(count), **job)
    else:
        ef.allocate_dataset(rows(count), previous := path, **job)
    key = ["market", "id"] if way is ways.expressions and "by" in job else "id"
    return way(next_day(rows(count)), job | {"previous": previous, "key": key})


def _from_result(count, job):
    """The second day, with the first day's result."""
    later = next_day(rows(count)).reverse()["value"]
    value, cost, cap = rows(count).select("value", "cost", "cap")
    facts = {}
    for call in ef.allocate, partial(ef.allocate_many, offsets=[0, 9, 9, count]):
        result = call(
            later, cost, cap, **job, previous=call(value, cost, cap, **job, return_groups=True)
        )
        facts[type(result).__name__] = [ways.digest(result.allocation), result.change.to_dict()]
    return facts


def _partitioned(count, job):
    summary = ef.allocate_dataset(rows(count), "parts/", **job, partition_by=["market", "tier"])
    output = pl.read_parquet("parts/", hive_partitioning=True).sort("id")
    return columns(output) | {"summary": summary.to_dict()}


def _cases(count):
    for by, options in ({}, OPTIONS), ({"by": "market"}, BY_OPTIONS):
        suffix = ", by market" if by else ""
        for name, option in (RULES | options).items():
            job = {"budget": "40%"} | option | by
            case = _case(count, job, _ways(job, count, name in RULES))
            if name in RULES and count == SMALL:
                case["later"] = partial(_later, count, job)
            yield name + suffix, case

        job = {"budget": "40%", "tolerance": 0.05} | by
        yield (
            f"matched{suffix}",
            {
                f"{name} after {path or 'a table'}": partial(
                    _matched, getattr(ways, name), count, job, path
                )
                for name, path in MATCHED[count]
            },
        )
        sql = job | {"where": "tier > 0 AND x < 2.5", "cost": "cost * 1.2 + tier / 2"}
        yield f"where{suffix}", _case(count, sql, ["dataset" if by else "plan_on_files"])

    job = {"budget": "40%", "tolerance": 0.05}
    yield "lists and streams", _case(count, job | {"by": "market"}, ["lists", "stream"])
    yield "after a result", {"arrays": partial(_from_result, count, job)}
    paths = [f"output.{end}" for end in ("parquet", "arrow", "arrows", "csv", "tsv", "jsonl")]
    paths += ["output/"]
    if count == SMALL:
        paths += ["output.csv.gz", "output.tsv.gz", "output.jsonl.gz", "output.xlsx"]
    formats = {
        path: partial(_run, partial(ways.dataset, output=path), count, job) for path in paths
    }
    others = _case(
        count, job, ["table", "lazy", "pandas", "arrow", "plan", "audit", "dataset_audit"]
    )
    yield "formats", others | formats | {"partitioned": partial(_partitioned, count, job)}


CASES = {f"{name}, {n} rows": case for n in (SMALL, LARGE) for name, case in _cases(n)}
# Enough rows for several threads, and for a sample to bracket the boundary.
CASES |= {
    f"{name}, {HUGE} rows": _case(
        HUGE, {"budget": "40%"} | job, ["arrays", "bare_arrays", "dataset"]
    )
    for name, job in (RULES | OPTIONS).items()
    if name in ("default", "exact", "smooth", "groups")
}
