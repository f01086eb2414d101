"""Bad input to the command: status 2, one message, and no file made or changed."""

from pathlib import Path

import polars as pl
import pyarrow.parquet as pq
import pytest

import instances

ROWS = instances.frame(instances.uniform, 300)


@pytest.fixture(params=["no output yet", "earlier output"])
def refusal(request, cli, folder):
    """Runs a command that must be refused, and gives its message."""
    ROWS.write_parquet("in.parquet", row_group_size=100)
    if request.param == "earlier output":
        Path("out.parquet").write_text("yesterday")

    def files():
        return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}

    def run(*arguments):
        before = files()
        status, stdout, stderr = cli("allocate", "-o", "out.parquet", "--budget", 9, *arguments)
        assert (status, stdout, len(stderr.splitlines())) == (2, "", 1)
        assert files() == before
        return stderr

    return run


def test_missing_column_lists_the_others(refusal):
    message = refusal("in.parquet", "--value", "uplift")
    assert "'uplift'" in message
    assert "'id', 'value', 'cost', 'cap'" in message


def test_text_in_parquet(refusal):
    pl.DataFrame({"value": [1, 2], "cost": ["1", "free"]}).write_parquet("bad.parquet")
    assert "cost is the text 'free' at row 1 of bad.parquet" in refusal("bad.parquet")


@pytest.mark.parametrize("on_missing", ["error", "skip"])
def test_text_in_csv(refusal, on_missing):
    Path("bad.csv").write_text("value,cost\n1,1\n2,free\n")
    assert "'free' at line 3 of bad.csv" in refusal("bad.csv", "--on-missing", on_missing)


def test_null_is_traced_to_its_file_through_a_filter(refusal):
    ROWS.with_columns(cost=pl.when(pl.col("id") != 250).then("cost")).write_parquet("bad.parquet")
    message = refusal("in.parquet", "bad.parquet", "--where", "id > 100")
    assert "cost is null at row 250 of bad.parquet" in message
    assert "--on-missing skip" in message


@pytest.mark.parametrize("kept", [0, 4, 2000, -1])
def test_truncated_parquet(refusal, kept):
    Path("bad.parquet").write_bytes(Path("in.parquet").read_bytes()[:kept])
    assert "bad.parquet cannot be read" in refusal("bad.parquet")


@pytest.mark.parametrize("name", ["cost", "id"], ids=["while solving", "while writing"])
def test_corrupt_page(refusal, name):
    chunk = pq.read_metadata("in.parquet").row_group(1).column(ROWS.columns.index(name))
    content = bytearray(Path("in.parquet").read_bytes())
    content[chunk.data_page_offset : chunk.data_page_offset + 40] = b"\xff" * 40
    Path("bad.parquet").write_bytes(content)
    # With a condition, unused columns are decoded too.
    assert "bad.parquet cannot be read" in refusal(
        "in.parquet", "bad.parquet", "--where", "cap < 9"
    )


@pytest.mark.parametrize("content", [b"", b"value,cost\n1,2,3\n", b"value,cost\n1,\xff\n"])
def test_malformed_csv(refusal, content):
    Path("bad.csv").write_bytes(content)
    assert "bad.csv" in refusal("bad.csv")


@pytest.mark.parametrize("other", [ROWS.drop("cap"), ROWS.cast({"cap": pl.String})])
def test_schemas_disagree(refusal, other):
    other.write_parquet("other.parquet")
    message = refusal("in.parquet", "other.parquet")
    assert "'cap'" in message
    assert "other.parquet" in message


@pytest.mark.parametrize("output", ["in.parquet", "link.parquet"])
def test_output_is_the_input(refusal, output):
    Path("link.parquet").symlink_to("in.parquet")
    assert "also an input" in refusal("in.parquet", "-o", output)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("absent.parquet", "absent.parquet does not exist"),
        ("absent/*.parquet", "no file matches"),
        ("in.parquet in.parquet", "twice"),
        ("in.parquet -o absent/out.parquet", "does not exist"),
        ("in.parquet -o out.docx", "format"),
        ("in.parquet --budget -1", "budget"),
        ("in.parquet --tolerance wide", "tolerance"),
        ("in.parquet --value cost+", "neither a column nor SQL"),
        ("in.parquet --where id", "condition"),
    ],
)
def test_bad_argument(refusal, arguments, words):
    assert words in refusal(*arguments.split())
