"""Each command's figures, and the functions that are about outputs or have no job."""

import hashlib
from functools import partial

import numpy as np
import polars as pl
from in_process import command, command_json
from made_up import LARGE, SMALL, next_day, rows
from pins import columns

import evenfill as ef

FLAGS = {
    "bands": "--budget 40% --tolerance 5% --audit",
    "smooth": "--budget 1.5k --smooth 30% --threads 1",
    "groups": "--budget 40% --groups 7 --share proportional --memory-limit 100kB",
    "size": "--budget 40% --group-size 11 --value gappy --on-missing skip",
    "labels": "--budget-column funds --by market --group-by segment,tier",
    "grid": "--budget 40% --attributes x --attributes y --radius 0.5,0.3 --where tier>0",
    "whole": "--budget 40% --tolerance 0.5 --whole-units --key segment,id --seed 3 --cost cost*2",
    "failure": "--budget 20 --by market --cap faulty --on-error report",
}
JOB = {"budget": "40%", "tolerance": 0.05}


def _printed(*arguments):
    summary = command_json(*arguments, "-o", "output.parquet")
    return columns(pl.read_parquet("output.parquet")), summary


def _allocate(count, flags):
    rows(count).write_parquet("rows.parquet")
    added, summary = _printed("allocate", "rows.parquet", *flags.split())
    return added | {"allocate": summary}


def _fit_and_apply(count, flags):
    rows(count).write_parquet("rows.parquet")
    flags = flags.removesuffix("--audit").split()
    fitted = command_json("fit", "rows.parquet", "-o", "plan.json", *flags)
    added, applied = _printed("apply", "plan.json", "rows.parquet")
    return added | {"fit": fitted, "apply": applied}


def _two_days(count):
    old = ef.allocate_table(rows(count), **JOB)
    return old, ef.allocate_table(next_day(rows(count)), **JOB, previous=old, key="id")


def _compare(count):
    return {"compare": ef.compare(*_two_days(count), key="id", top=4).to_dict()}


def _second_day(count):
    _two_days(count)[0].write_parquet("old.parquet")
    next_day(rows(count)).write_parquet("rows.parquet")
    flags = "--budget", "40%", "--tolerance", "5%", "--previous", "old.parquet", "--key", "id"
    added, summary = _printed("allocate", "rows.parquet", *flags)
    compared = command_json("compare", "old.parquet", "output.parquet", "--key", "id", "--top", 4)
    return added | {"allocate": summary, "compare": compared}


def _water_levels(count):
    cost, cap = rows(count).filter(pl.col("cost") > 0).select("cost", "cap")
    return {"levels": [ef.water_level(cost, cap, b) for b in (0, 0.1, 37.3, "40%", "100%", "1M")]}


def _explain(count, job):
    """A row of each kind: by its signs, and by whether it got all, some or nothing."""
    ef.allocate_dataset(rows(count), "output.parquet", budget="40%", **job)
    kind = pl.struct(
        pl.col("value") > 0,
        pl.col("cost").sign(),
        some=pl.col("allocation") > 0,
        all=pl.col("allocation") == pl.col("cap"),
    )
    output = pl.read_parquet("output.parquet")
    if job != {"tolerance": 0.2}:
        output = output.filter(pl.min_horizontal("value", "cost", "cap") > 0)
    ids = output.filter(kind.is_first_distinct())["id"]
    texts = {str(key): ef.explain("output.parquet", {"id": key}) for key in ids}
    return texts | {"printed": command("explain", "output.parquet", "--key", f"id={ids[0]}")}


def _tune(count):
    return {"tune": ef.tune(rows(count), budget="40%", noise="2%", runs=3, seed=5).to_dict()}


def _tune_command(count):
    rows(count).write_parquet("rows.parquet")
    flags = "--budget", "40%", "--noise", "2%", "--runs", 3, "--seed", 5
    return {"tune": command_json("tune", "rows.parquet", *flags)}


def noise():
    """`tune` draws from NumPy, so its bits are pinned only where NumPy draws these."""
    drawn = np.random.default_rng(5).lognormal(0, 0.02, 5 * LARGE)
    return hashlib.sha256(drawn.astype("<f8").tobytes()).hexdigest()[:12]


def _cases(count):
    for name, flags in FLAGS.items():
        case = {"allocate": partial(_allocate, count, flags)}
        if count == SMALL:
            case["fit and apply"] = partial(_fit_and_apply, count, flags)
        yield name, case
    yield (
        "second day",
        {"function": partial(_compare, count), "command": partial(_second_day, count)},
    )
    yield "water level", {"function": partial(_water_levels, count)}
    yield "tune", {"function": partial(_tune, count), "command": partial(_tune_command, count)}


EXPLAINED = {
    "bands": (LARGE, {"tolerance": 0.2}),
    "smooth": (SMALL, {"rule": ef.Smooth(0.3)}),
    "labels": (SMALL, {"rule": ef.Labels("segment"), "by": "market"}),
    "whole": (SMALL, {"tolerance": 0.5, "whole_units": True, "key": "id"}),
}
CASES = {f"{name}, {n} rows": case for n in (SMALL, LARGE) for name, case in _cases(n)} | {
    f"explain {name}": {"function": partial(_explain, *job)} for name, job in EXPLAINED.items()
}
