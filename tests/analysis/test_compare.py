"""`compare`, on outputs small enough to check by eye."""

import json

import polars as pl
import pytest

import evenfill as ef
import instances


def output(ids, units):
    rows = pl.DataFrame({"id": list(ids), "allocation": units, "group_ratio": 1.0})
    return rows.with_columns(allocated_cost=10 * pl.col("allocation"))


OLD, NEW = output("abcd", [1.0, 0.5, 0.25, 0.125]), output("ecba", [0.5, 0.25, 0.75, 0])


@pytest.mark.parametrize("form", ["lazy", "to_arrow", "to_pandas"])
def test_figures_and_largest_moves(form):
    found = ef.compare(getattr(OLD, form)(), getattr(NEW, form)(), key="id", top=3)
    assert (found.matched, found.new, found.gone, found.kept) == (3, 1, 1, 3)
    assert (found.gained, found.lost, found.moved) == (7.5, 11.25, 7.5)
    assert (found.rows_gained, found.rows_lost) == (2, 2)
    assert (found.spent_old, found.spent_new) == (18.75, 15)
    assert found.largest.rows() == [("a", 1, 0, -10), ("b", 0.5, 0.75, 2.5)]
    # Of the 15 that is now spent, the rows that stayed keep 7.5 of what they held.
    assert (found.taken, found.switched) == (7.5, 1)
    assert [line.split()[0] for line in repr(found).splitlines()[:2]] == ["taken", "switched"]


def test_nothing_is_taken_by_rows_that_come_and_go_or_by_a_lower_cost():
    new = output("abce", [1.0, 0.5, 0.25, 9]).with_columns(pl.col("allocated_cost") / 2)
    found = ef.compare(OLD, new, key="id")
    assert (found.taken, found.switched) == (0, 0)
    assert found.moved > 0


def test_taken_is_unknown_without_allocations():
    found = ef.compare(OLD.drop("allocation"), NEW, key="id")
    assert (found.taken, found.switched, found.moved) == (None, None, 7.5)
    assert "taken" not in repr(found)


@pytest.mark.parametrize("budget", [2900, 3000])
def test_the_figures_are_those_of_the_run_itself(folder, budget):
    rows = instances.frame(instances.uniform, 400).with_columns(pl.col("value") - 20)
    today = rows.with_columns(pl.col("value") * (1 + pl.col("id") % 7 / 4))[40:]
    old = ef.allocate_table(rows[:-40], budget=3000)
    change = ef.allocate_dataset(today, "new.csv", budget=budget, previous=old, key="id").change
    found = ef.compare(old, "new.csv", key="id")
    assert (found.switched, found.kept) == (change.switched, change.kept)
    assert found.kept >= old[40:]["group_ratio"].null_count() > 0
    assert found.taken == pytest.approx(change.taken)
    assert found.taken > 0


def test_an_output_against_itself_and_against_no_rows():
    same = ef.compare(OLD, OLD.reverse(), key="id")
    assert (same.moved, same.largest.height) == (0, 0)
    assert "largest" not in repr(same)
    assert ef.compare(OLD, OLD.clear(), key="id").lost == 18.75


def test_parts_on_disk_change_nothing(monkeypatch):
    old, new = (
        ef.allocate_table(instances.frame(instances.every_kind, n, n), budget="30%")
        for n in (400, 500)
    )
    whole = ef.compare(old, new, key="id").to_dict()
    monkeypatch.setattr("evenfill._analysis.compare._ROOM", 64)
    assert ef.compare(old.reverse(), new, key="id").to_dict() == whole


@pytest.mark.parametrize(
    ("new", "key", "words"),
    [
        (output("abb", [1.0] * 3), "id", "duplicate.*new"),
        (output(["a", None], [1.0] * 2), "id", "null.*new"),
        (NEW.drop("allocated_cost"), "id", "new output.*allocated_cost"),
        (NEW, "name", "name"),
    ],
)
def test_bad_input(new, key, words):
    with pytest.raises(ef.InputError, match=words):
        ef.compare(OLD, new, key=key)


def test_the_command(cli):
    OLD.write_csv("old.csv")
    NEW.write_parquet("new.parquet")
    line = "compare", "old.csv", "new.parquet", "--key", "id"
    assert json.loads(cli(*line, "--json").stdout) == ef.compare(OLD, NEW, key="id").to_dict()
    assert "3 matched, 1 new, 1 gone" in cli(*line).stdout
    assert cli(*line[:3]).status == 2


def test_null_may_name_an_instance_among_several_keys():
    old, new = (rows.with_columns(market=pl.lit(None, pl.String)) for rows in (OLD, NEW))
    found = ef.compare(old, new, key=["id", "market"])
    assert (found.matched, found.moved) == (3, 7.5)
    with pytest.raises(ef.InputError, match="'a', null is a duplicate"):
        ef.compare(pl.concat([old, old[0]]), new, key=["id", "market"])
