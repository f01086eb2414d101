"""`ef.stream` gives the bits of `ef.allocate`, and reads and holds no more than it must."""

import numpy as np
import polars as pl
import pyarrow as pa
import pytest

import evenfill as ef
import markets
from checks import assert_same_bits


def assert_streamed(rows, batches, name=None):
    tables, rule = [], name and markets.rule(name)
    reader = ef.stream(batches, by="market", budget="funds", rule=rule, on_summary=tables.append)
    results = markets.solved(rows, name=name)
    markets.assert_rows(pl.DataFrame(reader.read_all()), rows, results)
    markets.assert_figures(pa.concat_tables(tables), results)


def auction(key):
    return pa.record_batch({"key": np.full(1000, key), "value": np.arange(1000.0)})


@pytest.mark.parametrize("size", [1, 151, 1000])
def test_any_batch_size(size):
    rows = markets.table()
    assert_streamed(rows, rows.to_arrow().to_reader(size))


@pytest.mark.parametrize("name", markets.RULES)
def test_rules(name):
    rows = markets.table()
    assert_streamed(rows, rows.to_arrow().to_batches(64), name)


def test_empty_batches_and_a_null_key():
    rows = markets.table().with_columns(pl.col("market").replace(1, None).cast(pl.String))
    batches = rows.to_arrow().to_batches(64)
    assert_streamed(rows, (piece for batch in batches for piece in (batch[:0], batch)))


def test_each_batch_has_its_own_dictionary():
    batches = [
        pa.record_batch({"key": pa.array(keys).dictionary_encode(), "value": [1, 1]})
        for keys in (["a", "b"], ["b", "c"])
    ]
    output = ef.stream(batches, by="key", cost=1, budget=1).read_all()
    assert output["allocation"].to_pylist() == [1, 0.5, 0.5, 1]


@pytest.mark.parametrize("number", [pa.int16(), pa.uint64(), pa.float32(), pa.decimal128(21, 1)])
@pytest.mark.parametrize("key", [pa.string_view(), pa.large_string(), pa.binary(), pa.date32()])
def test_columns_of_other_types(number, key):
    days = pa.array(np.arange(60, dtype=np.int32) // 7).cast(pa.date32())
    keys = days if key == pa.date32() else days.cast(pa.string()).cast(key)
    table = pa.table({"key": keys, "value": pa.array(np.arange(60) % 11).cast(number)})
    job = {"by": "key", "cost": 2, "budget": 5}
    found = ef.stream(table[3:].to_batches(16), **job).read_all()
    found.validate(full=True)
    assert found.equals(ef.allocate_table(table[3:], **job))
    assert found["allocation"].to_pylist()[:4] == [0, 0.5, 1, 1]


def test_lists():
    rows = markets.table()
    output = ef.stream(markets.as_lists(rows).to_arrow().to_batches(4), budget="funds").read_all()
    found = np.concatenate(output["allocation"].to_pylist())
    assert_same_bits(found, markets.column(markets.solved(rows)))


def test_the_source_is_read_only_as_the_result_is():
    read = []
    source = (read.append(key) or auction(key) for key in range(50))
    reader = ef.stream(source, by="key", cost=1, budget=5)
    assert read == [0]
    for key in range(5):
        assert reader.read_next_batch()["key"][0].as_py() == key
        assert read[-1] == key + 1


def test_finished_instances_are_let_go():
    source = (auction(key).take(np.arange(1000)) for key in range(200))
    start = pa.total_allocated_bytes()
    held = [pa.total_allocated_bytes() for _ in ef.stream(source, by="key", cost=1, budget=5)]
    assert 0 < max(held) - start < 10 * auction(0).nbytes


@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_an_instance_that_turns_up_again(size):
    batches = pa.table({"key": list("aabca"), "value": [1] * 5}).to_batches(size)
    with pytest.raises(ef.InputError, match=r"key=.a.*again at row 4"):
        ef.stream(batches, by="key", cost=1, budget=1).read_all()


def test_a_schema_that_changes():
    with pytest.raises(ef.InputError, match="schema changes"):
        ef.stream([auction(1), auction(2.5)], by="key", cost=1, budget=1).read_all()
