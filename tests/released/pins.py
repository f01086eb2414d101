"""How results are written down, and held against what was recorded."""

import hashlib
import json
from pathlib import Path

import numpy as np
import polars as pl

RECORDED = Path(__file__).parents[1] / "fixtures" / "released"
ADDED = "allocation", "allocated_cost", "group_ratio"
COUNTS = "rows", "full", "shared", "left_out", "skipped"
AMOUNTS = "budget", "spent", "value", "optimum", "loss", "price", "level"


def digest(column):
    """Of the bits. Null and NaN are one, since arrays have only the second."""
    floats = np.asarray(column, "<f8")
    return hashlib.sha256(np.where(np.isnan(floats), np.nan, floats).tobytes()).hexdigest()[:12]


def columns(table, prefix=""):
    found = {name: table[prefix + name].cast(pl.Float64) for name in ADDED}
    nulls = [column.null_count() for column in found.values()]
    return {name: digest(column) for name, column in found.items()} | {"nulls": nulls}


def figures(source, names=COUNTS + AMOUNTS):
    """Each figure of a result or a table of summaries, for all its instances."""
    is_table = isinstance(source, pl.DataFrame)
    found = {name: source[name] if is_table else getattr(source, name) for name in names}
    return {
        name: " ".join(
            repr(x).removesuffix(".0") for x in np.asarray(cells, float).ravel().tolist()
        )
        for name, cells in found.items()
    }


def differences(recorded, found, path=""):
    """What is gone or has changed. A mapping may have gained entries."""
    if isinstance(recorded, dict) and isinstance(found, dict):
        for name, part in recorded.items():
            if name in found:
                yield from differences(part, found[name], f"{path}/{name}")
            else:
                yield f"{path}/{name} is gone"
    elif isinstance(recorded, list) and isinstance(found, list) and len(recorded) == len(found):
        for i, pair in enumerate(zip(recorded, found, strict=True)):
            yield from differences(*pair, f"{path}/{i}")
    # As text, which tells 0.0 from -0.0 and 1 from 1.0.
    elif json.dumps(recorded) != json.dumps(found):
        yield f"{path} was {recorded!r}, and is {found!r}"


def read(name):
    return json.loads((RECORDED / f"{name}.json").read_text(encoding="utf-8"))


def write(name, entries):
    """An entry on each line, so that a diff names the case."""
    lines = (
        f"{json.dumps(key)}:{json.dumps(entry, separators=(',', ':'))}"
        for key, entry in entries.items()
    )
    RECORDED.mkdir(exist_ok=True)
    (RECORDED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
