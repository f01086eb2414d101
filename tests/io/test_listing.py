"""No file in a folder is skipped in silence, hidden ones aside."""

from pathlib import Path

import polars as pl
import pytest

import evenfill as ef


def write(*paths):
    for number, path in enumerate(paths):
        Path(path).parent.mkdir(parents=True, exist_ok=True)
        pl.DataFrame({"id": number, "value": 2.0, "cost": 1.0}).write_parquet(path)


def read(source):
    ef.allocate_dataset(source, "out.parquet", budget=1)
    return pl.read_parquet("out.parquet")


def test_files_without_an_ending_are_known_by_their_bytes(folder):
    write("in/week=1/a.parquet", "in/week=2/000003_0", "in/week=3/part-7.c000.snappy")
    assert read("in")["week"].to_list() == [1, 2, 3]


@pytest.mark.parametrize("name", ["README", "a.parquet.bak", "notes.txt", "sub/000000_0"])
def test_others_get_a_note(folder, name):
    write("in/a.parquet", f"in/{name}")
    if not name.endswith(".bak"):
        Path("in", name).write_text("ORC or some words")
    with pytest.warns(UserWarning, match=f"passed over in/{name}"):
        assert read("in").height == 1


@pytest.mark.parametrize("pattern", ["in", "in/**/*.parquet", "in/**", "in/*", "in/*/*/*.parquet"])
def test_hidden_folders_are_skipped(folder, pattern):
    write("in/_k=1/x/a.parquet", "in/_temporary/0/a.parquet", "in/_k=1/_temporary/a.parquet")
    assert read(pattern)["id"].to_list() == [0]


def test_hidden_folders_can_be_asked_for(folder):
    write("_in/a/_new/x.parquet", "_in/a/_old/x.parquet")
    assert read("_in/*/_new/*.parquet")["id"].to_list() == [0]


def test_links_to_folders(folder):
    write("in/week=1/a.parquet", "far/a.parquet")
    Path("in/week=2").symlink_to("../far")
    assert read("in")["week"].to_list() == [1, 2]
    Path("in/latest").symlink_to("week=1")
    Path("far/back").symlink_to("..")
    with pytest.warns(UserWarning, match="passed over in/latest and 1 more"):
        assert read("in")["week"].to_list() == [1, 2]
