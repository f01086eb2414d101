"""Keys that are hard to make folders of."""

import datetime as dt
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import evenfill as ef
from evenfill._io.write.folder import Draft

pytestmark = pytest.mark.usefixtures("folder")


def allocate(keys):
    rows = pl.DataFrame({"id": range(len(keys)), "key": keys, "value": 1, "cost": 1})
    ef.allocate_dataset(rows, "out/", budget="50%", partition_by="key")
    return sorted(Path("out").rglob("*.parquet"))


def test_keys_that_could_share_a_folder_get_their_own():
    keys = ["__HIVE_DEFAULT_PARTITION__", None, "North", "north", "NORTH"]
    parts = allocate(keys)
    assert len({part.parent.name.lower() for part in parts}) == len(keys)
    assert pd.read_parquet("out", partitioning=None).sort_values("id")["id"].tolist() == [*range(5)]
    ef.allocate_dataset("out/", "again.parquet", budget=1, prefix="new_")
    assert pl.read_parquet("again.parquet").sort("id")["key"].to_list() == keys


@pytest.mark.parametrize(
    ("key", "words"), [("ж" * 60, "жж.* of key is too long"), (dt.timedelta(1), "'key'.*Duration")]
)
def test_a_key_that_cannot_name_a_folder_is_named(key, words):
    with pytest.raises(ef.InputError, match=words):
        allocate([key])
    assert not list(Path().iterdir())


def test_more_keys_than_open_files(monkeypatch):
    monkeypatch.setattr("evenfill._io.write.partitions._DEALT_BYTES", 1)
    monkeypatch.setattr("evenfill._io.write.folder._OPEN_FILES", 3)
    pl.DataFrame({"id": range(400), "value": 1, "cost": 1}).with_columns(
        key=pl.col("id") % 7
    ).write_parquet("in.parquet", row_group_size=100)
    ef.allocate_dataset("in.parquet", "out/", budget=1, partition_by="key")
    for key in range(7):
        parts = sorted(Path(f"out/key={key}").iterdir())
        assert pl.concat(map(pl.read_parquet, parts))["id"].to_list() == [*range(key, 400, 7)]


def test_a_folder_whose_parts_lack_rows_is_not_published(monkeypatch):
    write = Draft.write
    monkeypatch.setattr(Draft, "write", lambda *arguments: write(*arguments)[1:])
    with pytest.raises(OSError, match="the parts hold 1 of 2 rows"):
        allocate(["a", "b"])
    assert not list(Path().iterdir())
