"""Seeded tables of many instances, and what `ef.allocate` gives each of them alone."""

import numpy as np
import polars as pl

import evenfill as ef
import groupings
import instances
from checks import assert_same_bits

RULES = ["bands", "exact", *groupings.NAMES]
FIGURES = ["spent", "value", "optimum", "loss", "price", "level"]
COUNTS = ["rows", "full", "shared", "left_out", "skipped"]
SIZES = (1, 150, 2, 40, 7, 300)


def table(sizes=SIZES, shuffled=False):
    """Markets 0, 1, ... of the given sizes, each with its own funds."""
    market = np.repeat(np.arange(len(sizes)), sizes)
    labels, points = groupings.tags(len(market))
    rows = instances.frame(instances.every_kind, len(market)).with_columns(
        market=market,
        funds=np.repeat(sizes, sizes) * 20.5 + market,
        label=labels,
        x=points[:, 0],
        y=points[:, 1],
    )
    return rows[np.random.default_rng(3).permutation(rows.height)] if shuffled else rows


def as_lists(rows):
    return rows.group_by("market", maintain_order=True).agg(
        pl.exclude("funds"), pl.col("funds").first()
    )


def rule(name, rows=None):
    """A rule that names its columns or, given `rows`, holds them."""
    if name in ("bands", "exact"):
        return ef.Bands(0.2 if name == "bands" else 0)
    tags = ("label", ["x", "y"]) if rows is None else (rows["label"], rows["x", "y"])
    return groupings.rule(name, *tags)


def solved(rows, budget="funds", by="market", name=None, **options):
    """Each instance's row numbers and result, in order of first appearance."""
    rows = rows.with_row_index("place")
    return [
        (
            part["place"].to_numpy(),
            ef.allocate(
                *part["value", "cost", "cap"],
                budget=part["funds"][0] if budget == "funds" else budget,
                rule=name and rule(name, part),
                return_groups=True,
                **options,
            ),
        )
        for part in (rows.partition_by(by) if by else [rows])
    ]


def column(results, field="allocation"):
    cells = np.empty(sum(len(places) for places, _ in results))
    for places, result in results:
        cells[places] = getattr(result, field)
    return cells


def assert_rows(output, rows, results):
    """The input, and after it the three added columns."""
    assert output.columns == [*rows.columns, "allocation", "allocated_cost", "group_ratio"]
    assert output.select(rows.columns).equals(rows)
    assert_same_bits(output["allocation"], column(results))
    assert_same_bits(output["group_ratio"], column(results, "group_ratio"))
    assert not output["group_ratio"].is_nan().any()
    spent = rows["cost"].cast(pl.Float64).to_numpy() * column(results)
    np.testing.assert_array_equal(output["allocated_cost"], spent)


def assert_figures(summaries, results, names=(*COUNTS, "budget", *FIGURES)):
    for name in names:
        assert_same_bits(summaries[name], [getattr(result, name) for _, result in results])


def changed(rows, name, row, cell):
    return rows.with_columns(rows[name].clone().scatter(row, cell))


def two_days(sizes=(*SIZES, 50)):
    """Yesterday's output and today's input, of which an eleventh is gone and an eleventh new."""
    rows, rng = table(sizes, shuffled=True), np.random.default_rng(1)
    old = rows.filter(pl.col("id") % 11 != 0)
    today = rows.with_columns(pl.col("value") * rng.lognormal(0, 0.1, rows.height))
    today = today.filter(pl.col("id") % 11 != 1).reverse()
    return ef.allocate_table(old, budget="40%", tolerance=0.2), today
