"""Offers, minimums, stops and whole units, as people type them."""

import json
from pathlib import Path

import polars as pl
import pytest

CASES = {
    "too dear": (
        "id,value,cost\nx,100,120\ny,10,50\nz,10,50",
        "--budget 100 --whole-units",
        [0, 1, 1],
    ),
    "best": (
        "id,n,cost\nx,9,6\ny,8,7\nz,7,3",
        "--value n*cost --budget 10 --rounding best",
        [0, 1, 1],
    ),
    "cents": ("id,value,cost\nx,1,0.10\ny,1,0.20", "--budget 0.30 --whole-units", [1, 1]),
    "typed cents": ("id,value\nx,1", "--cost 0.1 --cap 9 --budget 0.3 --whole-units", [3]),
    "speck": ("value,cap\n3,100.1\n2,200.7\n1,9", "--cost 1 --budget 300.8", [100.1, 200.7, 0]),
    "no cap": ("cap\n2\ninf\ninf", "--value 1 --cost 1 --budget 8", [2, 3, 3]),
    "no caps": ("value\n2\n1", "--cost 1 --cap inf --budget 8", [8, 0]),
    "minimum": ("m,cap\n8,8\n0,9\n0,9", "--value 1 --cost 1 --minimum m --budget 12", [8, 2, 2]),
    "weight": ("w\n1\n3\n0", "--value 1 --cost 1 --cap 9 --weight w --budget 8", [2, 6, 0]),
    "offers": ("c,value,cost\np,3,1\nq,1,1\np,5,2", "--one-of c --budget 3", [0, 1, 1]),
    "must": ("c,value,cost\np,-3,1\np,-5,2", "--one-of c --must-choose --budget 3", [1, 0]),
    "target": ("value,cost\n4000,1\n2000,1", "--target 5k", [1, 0.5]),
    "least ratio": ("value,cost\n4,1\n2,1", "--min-ratio 2.5", [1, 0]),
}


@pytest.mark.parametrize("name", CASES)
def test_allocate_and_then_by_a_plan(name, cli):
    text, flags, wanted = CASES[name]
    Path("in.csv").write_text(text)
    flags = [*flags.split(), *(["--key", "id"] if text.startswith("id") else [])]
    assert cli("allocate", "in.csv", *flags).status == 0
    summary = json.loads(cli("allocate", "in.csv", "-o", "a.csv", "--json", *flags).stdout)
    assert summary["budget"] is None or summary["spent"] <= summary["budget"]
    assert cli("fit", "in.csv", "-o", "plan.json", *flags).status == 0
    assert "exceeded" not in cli("apply", "plan.json", "in.csv", "-o", "b.csv").stdout
    for output in "a.csv", "b.csv":
        assert pl.read_csv(output)["allocation"].to_list() == wanted


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("", "--target, --min-ratio or --limit"),
        ("--budget 9 --must-choose", "with --one-of customer"),
        ("--budget 9 --minimum m", "minimum (m) is 3.0 at line 3 of in.csv"),
        ("--budget 9 --one-of c --whole-units", "with --key offer"),
        ("--budget 9 --one-of c --weight m", "no weight"),
        ("--budget 9 --one-of c --group-by m", "order of their ratios"),
        ("--budget 9 --weight m --smooth 5%", "leave out weight"),
        ("--budget 9 --weight m --share proportional", "takes no other"),
        ("--target 1 --audit", "plain rows under one budget"),
        ("--budget 100% --cap 1e18 --whole-units --key m", "whole units end at 2^53"),
    ],
)
def test_refusals(flags, words, cli, folder):
    Path("in.csv").write_text("c,value,cost,m\np,1,1,0\np,1,1,3")
    run = cli("allocate", "in.csv", "-o", "out.csv", *flags.split())
    assert (run.status, (folder / "out.csv").exists()) == (2, False)
    assert words in run.stderr
