"""Keys on a cluster: checked across files, and matched with those of the previous run."""

import polars as pl
import pytest

import evenfill as ef
import markets
from clusters import (
    assert_as_local,
    assert_refused_as_local,
    assert_same_table,
    client,
    read,
    temporary_files,
    write,
)

pytestmark = pytest.mark.usefixtures("folder")
JOB = {"budget": "40%", "tolerance": 0.2, "key": "id"}
OLD, TODAY = markets.two_days()


def counts(summary):
    return summary.change.matched, summary.change.new, summary.change.gone


@pytest.mark.parametrize("name", ["old.parquet", "old/", "old.csv", "old.arrow"])
def test_from_a_file(name):
    write(TODAY)
    ef.allocate_dataset(OLD[:, :-3], name, **JOB)
    summary = assert_as_local(previous=name, **JOB)
    assert counts(summary) == (450, 50, 50)
    assert 0 < summary.change.kept < 450
    assert summary.change.moved > 0


@pytest.mark.parametrize("kind", [pl.DataFrame, pl.DataFrame.to_pandas])
def test_from_memory(kind):
    write(TODAY)
    assert counts(assert_as_local(previous=kind(OLD), **JOB)) == (450, 50, 50)


@pytest.mark.parametrize("by", [{}, {"by": "market", "budget": "funds"}], ids=["one", "by"])
def test_with_where_and_whole_units(room, by):
    write(TODAY)
    write(OLD, "old")
    summary = assert_as_local(previous="old", where="id % 5 > 0", whole_units=True, **JOB | by)
    assert counts(summary) == (360, 40, 140)


def test_some_parts_have_no_rows_left():
    write(TODAY.with_row_index("place"))
    assert assert_as_local(previous=OLD, where="place between 120 and 319", **JOB).rows == 200


def test_a_key_need_only_be_unique_in_its_instance():
    def renumbered(rows):
        return rows.with_columns(pl.col("id") - pl.col("market").replace_strict(firsts))

    firsts = dict(pl.concat([OLD[:, :-3], TODAY]).group_by("market").agg(pl.min("id")).rows())
    write(renumbered(TODAY))
    assert counts(assert_as_local(previous=renumbered(OLD), by="market", **JOB)) == (450, 50, 50)


def test_keys_of_another_type():
    write(TODAY.with_columns(pl.col("id").cast(pl.String).cast(pl.Categorical)))
    write(OLD.cast({"id": pl.Float64}), "old")
    assert counts(assert_as_local(previous="old", **JOB)) == (450, 50, 50)


@pytest.mark.parametrize("by", [None, "market"])
def test_a_column_of_group_ratios(by):
    write(TODAY.join(OLD.select("id", last="group_ratio"), "id", "left", maintain_order="left"))
    assert assert_as_local(previous="last", by=by, **JOB).change.kept > 0


def test_the_output_replaces_previous():
    write(TODAY)
    ef.allocate_dataset(OLD[:, :-3], "out/", partition_by="market", **JOB)
    here = ef.allocate_dataset("in", "here/", previous="out/", **JOB)
    there = ef.allocate_dataset("in", "out/", previous="out/", cluster=client(), **JOB)
    assert there.to_dict() == here.to_dict()
    assert_same_table(read("out"), read("here"))
    assert temporary_files() == []


def test_no_output():
    write(TODAY)
    job = JOB | {"previous": OLD, "by": "market"}
    there = ef.allocate_dataset("in", None, cluster=client(), **job)
    assert there.to_dict() == ef.allocate_dataset("in", None, **job).to_dict()
    assert temporary_files() == []


def test_no_matches_give_a_warning():
    write(TODAY)
    with pytest.warns(UserWarning, match="none of the 500"):
        assert counts(assert_as_local(previous=OLD.clear(), **JOB)) == (0, 500, 0)


@pytest.mark.parametrize(
    ("cell", "words", "output"), [(TODAY["id"][3], "is a duplicate", "out/"), (None, "null", None)]
)
def test_a_bad_key_in_another_file(room, cell, words, output):
    write(markets.changed(TODAY, "id", 325, cell))
    words += ".* row 5 of in/3.parquet"
    assert_refused_as_local(words, output, whole_units=True, where="id is null or id != 77", **JOB)


@pytest.mark.parametrize(("cell", "words"), [(OLD["id"][3], "is a duplicate"), (None, "null")])
def test_a_bad_key_in_previous(cell, words):
    write(TODAY)
    write(markets.changed(OLD, "id", 400, cell), "old")
    assert_refused_as_local(rf"{words}.* old/4.parquet \(previous\)", previous="old", **JOB)


@pytest.mark.parametrize(("last", "place"), [(-1, "5 of in/3"), (None, "149 of in/4")])
def test_the_same_one_of_many_bad_keys_is_named(room, last, place):
    """Today's keys come before those of previous, and nulls before duplicates."""
    rows = markets.changed(TODAY, "id", range(325, 375), TODAY["id"][:50])
    write(markets.changed(rows, "id", 499, last))
    assert_refused_as_local(f"row {place}", previous=pl.concat([OLD, OLD]), **JOB)


@pytest.mark.parametrize("by", [None, "market"])
def test_the_first_of_many_bad_group_ratios_is_named(room, by):
    last = pl.when(pl.int_range(pl.len()) < 325).then(1.0).otherwise(-1.0)
    write(TODAY.with_columns(last=last))
    assert_refused_as_local("row 5 of in/3.parquet", previous="last", by=by, **JOB)
