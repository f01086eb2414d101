"""Each rule gives the same bits through arrays, datasets and the command."""

import json

import numpy as np
import polars as pl
import pytest

import evenfill as ef
import groupings
import instances
from checks import assert_same_bits

pytestmark = pytest.mark.usefixtures("folder")


def table(kind, n=900):
    labels, points = groupings.tags(n)
    return instances.frame(kind, n).with_columns(label=labels, x=points[:, 0], y=points[:, 1])


def assert_as_arrays(summary, output, rows, rule, **options):
    columns, options = rows["value", "cost", "cap"], {"budget": "40%", "rule": rule} | options
    expected = ef.allocate(*columns, return_groups=True, **options)
    assert summary == expected.to_dict() | {"audit": ef.audit(*columns, **options).to_dict()}
    assert_same_bits(output["allocation"], expected.allocation)
    assert_same_bits(output["group_ratio"], expected.group_ratio)


def through_files(rows, rule, **options):
    for part, piece in enumerate(rows.iter_slices(400)):
        piece.write_parquet(f"in{part}.parquet", row_group_size=150)
    summary = ef.allocate_dataset(
        "in*.parquet", "out.parquet", budget="40%", rule=rule, audit=True, **options
    )
    return summary.to_dict(), pl.read_parquet("out.parquet")


@pytest.mark.usefixtures("room")
@pytest.mark.parametrize("name", groupings.NAMES)
@pytest.mark.parametrize("kind", [instances.ties, instances.every_kind])
def test_datasets(kind, name):
    rows = table(kind)
    found = through_files(rows, groupings.rule(name, "label", ["x", "y"]))
    assert_as_arrays(*found, rows, groupings.rule(name, rows["label"], rows["x", "y"]))


@pytest.mark.usefixtures("room")
@pytest.mark.parametrize("name", ["labels", "given", "grid", "centres", "nearest"])
def test_datasets_skip_null_tags(name):
    holes = pl.when(pl.col("id") % 7 > 0, pl.col("id") >= 400).then(pl.col("label", "y"))
    rows = table(instances.every_kind).with_columns(holes)
    rule = groupings.rule(name, "label", ["x", "y"])
    summary, output = through_files(rows, rule, on_missing="skip")
    assert summary["skipped"] == rows["label"].null_count()
    rule = groupings.rule(name, rows["label"], rows["x", "y"])
    assert_as_arrays(summary, output, rows, rule, on_missing="skip")


@pytest.mark.parametrize("source", ["in.parquet", "in.csv"])
@pytest.mark.parametrize(
    ("flags", "rule"),
    [
        ("--group-by label", lambda rows: ef.Labels(rows["label"])),
        ("--group-by label,x", lambda rows: ef.Labels(100 * rows["label"] + rows["x"])),
        ("--attributes x,y --radius 0.5,2", lambda rows: ef.Cells(rows["x", "y"], [0.5, 2])),
        ("--attributes x --attributes y --radius 1", lambda rows: ef.Cells(rows["x", "y"], 1)),
        ("--groups 7", lambda _: ef.Quantiles(groups=7)),
        ("--group-size 9", lambda _: ef.Quantiles(size=9)),
    ],
)
def test_command(cli, source, flags, rule):
    rows = table(instances.every_kind)
    rows.write_parquet("in.parquet")
    rows.write_csv("in.csv")
    flags += " -o out.parquet --budget 40% --audit --json"
    run = cli("allocate", source, *flags.split())
    assert (run.status, run.stderr) == (0, "")
    assert_as_arrays(json.loads(run.stdout), pl.read_parquet("out.parquet"), rows, rule(rows))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--group-by hole", ["hole", "row 5"]),
        ("--attributes x,hole --radius 1", ["hole", "row 5"]),
        ("--group-by lable", ["lable"]),
        ("--attributes x", ["--radius"]),
        ("--radius 1", ["--attributes"]),
        ("--attributes x --radius 0", ["radius"]),
        ("--attributes x --radius 1,2", ["radi"]),
        ("--groups 0", ["groups"]),
        ("--groups 2 --group-size 2", ["--groups", "--group-size"]),
        ("--groups 2 --tolerance 5%", ["--groups", "--tolerance"]),
    ],
)
def test_command_refuses(cli, folder, flags, words):
    hole = np.where(np.arange(9) == 5, np.nan, 1)
    table(instances.uniform, 9).with_columns(hole=hole).write_parquet("in.parquet")
    run = cli("allocate", "in.parquet", "-o", "out.csv", "--budget", 1, *flags.split())
    assert run.status == 2
    assert all(word in run.stderr for word in words), run.stderr
    assert not (folder / "out.csv").exists()
