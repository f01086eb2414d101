"""The rows that the command prints, and its help."""

import polars as pl
import pytest

from evenfill._cli import evenfill


def shown(cli, rows, *flags):
    """The cells of the last table that is printed, and its title."""
    pl.DataFrame(rows).write_csv("in.csv")
    run = cli("allocate", "in.csv", *flags)
    assert run.status == 0, run.stderr
    title, *lines = run.stdout.split("\n\n")[-1].splitlines()
    return title, [line.split() for line in lines]


@pytest.mark.parametrize(
    ("flags", "money"),
    [
        ([], ["40", "0", "60"]),
        (["--by", "m"], ["100", "0", "60"]),
        (["--one-of", "m"], ["40", "0", "60"]),
        (["--where", "m = 'a'"], ["100", "0"]),
        (["--whole-units", "--key", "name"], ["0", "0", "60"]),
    ],
)
def test_a_small_table_is_printed_whole_with_the_money(cli, room, flags, money):
    rows = {"name": list("xyz"), "m": list("aab"), "value": [5, 1, 9], "cost": [100, 50, 60]}
    title, (names, *cells) = shown(cli, rows, "--budget", 100, *flags)
    assert (title, names) == ("Who gets how much:", [*rows, "allocation", "allocated_cost"])
    assert [(row[0], row[-1]) for row in cells] == list(zip("xyz", money, strict=False))


@pytest.mark.parametrize(("count", "is_whole"), [(40, True), (41, False)])
def test_a_longer_one_is_printed_in_part(cli, count, is_whole):
    _, (names, *cells) = shown(cli, {"value": range(count), "cost": 2}, "--budget", 21)
    assert (len(cells) == count) == is_whole
    assert "allocated_cost" in names


@pytest.mark.parametrize("name", ["allocate", "fit", "curve"])
def test_help_has_every_flag_in_a_section_and_the_common_ones_first(cli, name):
    text = cli(name, "--help").stdout
    start = text.partition("Start here:\n")[2]
    assert start.lstrip().startswith("--budget")
    for flag in evenfill.commands[name].params[1:]:
        assert flag.hidden or flag.opts[-1] in start
    assert text.partition("Other:\n")[2].count(" --") == 1
