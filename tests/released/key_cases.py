"""Keys of every type, in every part that a key can play."""

from functools import partial
from itertools import permutations, product

import numpy as np
import polars as pl
import ways
from key_types import CONTAINERS, COUNT, FAMILIES, KEYS
from made_up import draws
from pins import digest

import evenfill as ef

ROW = np.arange(COUNT)
# A key with another hash wins alike in all draws with a chance of about 1 in 250.
SEEDS = [0, 1, 2, 3, 4, 5, 6, 2**63 - 1]
IN_MEMORY = "table", "arrays", "expression"
# Files are slow, so one type stands for its kind.
THROUGH_TEXT = ["UInt64", "Float32 fractional", "Decimal", "String", "several"]
THROUGH_TEXT += ["Datetime ns America/New_York fractional"]
THROUGH_FILES = [*THROUGH_TEXT, "Int128", "Float64 huge", "Enum", "Time", "Duration us", "Binary"]
THROUGH_FILES += ["Struct", "Booleans"]

# Here the release disagrees with its own result for a table, which is the right one. So these are
# not recorded, and are held to that result.
WRONG = [
    ("Binary", "lottery in expression"),
    ("Struct", "lottery in expression"),
    ("Struct of times", "lottery in expression"),
    ("quarters as Float64, then Decimal", "previous in expression"),
    ("quarters as Decimal, then Float64", "previous in expression"),
    ("zoned moments as ms, then UTC", "previous in expression"),
    ("zoned moments as UTC, then ms", "previous in expression"),
]


def _names(keys):
    return keys.columns if keys.width > 1 else keys.columns[0]


def _numbers(keys):
    count = len(keys)
    return keys.with_columns(
        value=(draws(count, 1, 90) + 10) / 10, cost=(draws(count, 2, 9) + 1) / 2, cap=1.0
    )


def _thrice(keys):
    return _numbers(pl.concat([keys, keys.reverse(), keys]))


def _saved(rows, **job):
    ef.fit(rows, **job).save("plan.json")
    return ef.Plan.load("plan.json")


def _output(way, rows, job):
    """The added columns, without the figures that other cases cover."""
    match way:
        case "table":
            return ef.allocate_table(rows, **job)
        case "arrays":
            roles, options = ways.as_arrays(rows, job)
            return {"allocation": ef.allocate(*roles, **options).allocation}
        case "expression":
            allocation = ef.expr.allocate(**ways.without(job, "by"))
            return rows.select(allocation.over(job["by"]) if "by" in job else allocation)
        case "dataset":
            ef.allocate_dataset(rows, "output.parquet", **job)
            return pl.read_parquet("output.parquet")
        case "plan":
            return _saved(rows, **job).apply(rows.reverse()).reverse()


def _lottery(way, keys):
    rows = keys.with_columns(value=1.0, cost=1.0, cap=1.0)
    job = {"budget": COUNT // 2, "whole_units": True, "key": _names(keys)}
    facts = {}
    # Tables set the standard. Other interfaces need only show that they follow it.
    for seed in SEEDS if way == "table" else SEEDS[-2:] if way == "expression" else SEEDS[-1:]:
        won = _output(way, rows, job | {"seed": seed})["allocation"]
        facts[f"winners {seed}"] = f"{sum(int(units) << i for i, units in enumerate(won)):06x}"
    return facts


def _grouped(part, way, keys):
    names = _names(keys)
    labels = [cells if keys.width > 1 else cells[0] for cells in keys.rows()]
    labels = [tuple(label.values()) if isinstance(label, dict) else label for label in labels]
    job = {
        "labels": {"rule": ef.Labels(names)},
        "ratios": {"rule": ef.Labels(names, {k: i * 7 % COUNT + 1 for i, k in enumerate(labels)})},
        "by": {"by": names},
    }[part]
    # Null names an instance too.
    rows = _thrice(pl.concat([keys, keys.clear(1)]) if part == "by" else keys)
    return {part: digest(_output(way, rows, job | {"budget": "45%"})["allocation"])}


def _held(way, old, new, path=None):
    """Which rows found their own earlier row: only that one's group is near enough to keep."""
    job = {"budget": "45%", "tolerance": 0.1}
    values = np.ldexp(1.0, ROW)
    previous = ef.allocate_table(first := old.with_columns(value=values, cost=1.0), **job)
    groups = previous["group_ratio"]
    if path is not None:
        ef.allocate_dataset(first, previous := path, **job)
    rows = new.with_columns(value=groups * 1.08, cost=1.0, cap=1.0).reverse()
    job |= {"previous": previous, "key": _names(new)}
    if way == "expression":
        output = rows.select(ef.expr.group_ratio(**ways.without(job, "budget")))
    else:
        output = _output(way, rows, job)
    return {"held": "".join(str(int(x)) for x in output["group_ratio"].reverse() == groups)}


def _compared(old, new):
    old, new = (ef.allocate_table(_numbers(keys), budget=9) for keys in (old, new.reverse()))
    return {"matched": ef.compare(old, new, key=old.columns[:-6]).matched}


def _replanned(old, new):
    """A plan that was fitted to keys of one type, on keys of another."""
    output = _saved(_thrice(old), budget="45%", by="k").apply(_thrice(new))
    return {"by": digest(output["allocation"])}


def _of_type(name, keys):
    case = {f"lottery in {way}": partial(_lottery, way, keys) for way in IN_MEMORY}
    for part, way in product(["labels", "ratios"], IN_MEMORY):
        case[f"{part} in {way}"] = partial(_grouped, part, way, keys)
    for way in "table", "expression":
        case[f"by in {way}"] = partial(_grouped, "by", way, keys)
        case[f"previous in {way}"] = partial(_held, way, keys, keys)
    case["by in plan"] = partial(_grouped, "by", "plan", keys)
    if name in THROUGH_FILES:
        case |= {
            "lottery in plan": partial(_lottery, "plan", keys),
            "ratios in plan": partial(_grouped, "ratios", "plan", keys),
            "by in dataset": partial(_grouped, "by", "dataset", keys),
            "previous in dataset": partial(_held, "dataset", keys, keys),
        }
    if name in THROUGH_TEXT:
        case["previous from CSV"] = partial(_held, "table", keys, keys, "first.csv")
    return case


def _contained(cells):
    """Keys that are not yet a Polars column."""
    job = {"cost": 1, "budget": COUNT // 2, "whole_units": True, "key": cells}
    won = [ef.allocate(np.ones(COUNT), **job, seed=seed).allocation for seed in SEEDS]
    return {"winners": digest(won)}


def _across(old, new):
    case = {f"previous in {way}": partial(_held, way, old, new) for way in ("table", "expression")}
    return case | {"by in plan": partial(_replanned, old, new)}


CASES = {name: _of_type(name, keys) for name, keys in KEYS.items()} | {
    f"{family} as {old}, then {new}": _across(types[old].to_frame(), types[new].to_frame())
    for family, types in FAMILIES.items()
    for old, new in permutations(types, 2)
    if next(iter(types)) in (old, new)
}
for family, types in FAMILIES.items():
    first, *_, last = types
    CASES[f"{family} as {first}, then {last}"]["compare"] = partial(
        _compared, types[first].to_frame(), types[last].to_frame()
    )
CASES |= {name: {"arrays": partial(_contained, cells)} for name, cells in CONTAINERS.items()}
