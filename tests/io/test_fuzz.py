"""Arbitrary text and damaged plans give a result or an InputError. FUZZ_SECONDS runs longer.

Each parser must accept a fair part of its inputs, or one that refused all of them would pass.
"""

import json
import math
import os
import random
import re
import time
from collections import Counter
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

import evenfill as ef
from evenfill._engine.memory import room_for
from evenfill._io import plan_file as file
from evenfill._quantities import read_budget

SECONDS = float(os.environ.get("FUZZ_SECONDS", 0))
PIECES = [
    *"0123456789" * 3,
    *".,_ eE+-%kKM()'€$\u00a0\u2212\u0663\0\t",
    "inf",
    "nan",
    "GiB",
    "9" * 400,
]
ODD = [None, True, -1, 0, 2**70, 1e308, -0.5, "", "nan", "inf", "x", [], [[]], {}, [1, 2], ["a"]]


def seeds(least):
    end, seed = time.monotonic() + SECONDS, int(time.time()) * 10**9 if SECONDS else 0
    for count in range(10**12):
        if count >= least and time.monotonic() > end:
            print(f"{count:,} cases")
            return
        yield random.Random(seed + count)


class Tally:
    def __init__(self):
        self.tried, self.accepted = Counter(), Counter()

    @contextmanager
    def attempt(self, parser):
        self.tried[parser] += 1
        with suppress(ef.InputError):
            yield
            self.accepted[parser] += 1

    def assert_accepted(self, **least):
        parts = {parser: self.accepted[parser] / self.tried[parser] for parser in self.tried}
        print(f"accepted: {parts}")
        assert all(least[parser] <= part < 1 for parser, part in parts.items()), parts


def text(rng, pieces=PIECES):
    return "".join(rng.choices(pieces, k=rng.randint(0, 9)))


def with_point(text, is_grouped):
    """The last mark is decimal, unless it repeats, or is the one comma of a thousand."""
    marks = re.findall("[.,]", text)
    is_thousand = not is_grouped and re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}(\D.*)?", text)
    if not marks or marks.count(marks[-1]) > 1 or (is_thousand and marks == [","]):
        return re.sub("[.,]", "", text)
    whole, _, rest = text.rpartition(marks[-1])
    return f"{re.sub('[.,]', '', whole)}.{rest}"


@pytest.mark.filterwarnings("ignore:.*is read as")
def test_budgets_tolerances_and_sizes():
    powers = {"%": -2, "k": 3, "K": 3, "M": 6}
    tally = Tally()
    for rng in seeds(5000):
        given = text(rng)
        with tally.attempt("size"):
            assert room_for(given) >= 1
        with tally.attempt("tolerance"):
            assert ef.Bands(given).tolerance >= 0
        with tally.attempt("budget"):
            number, plain = read_budget(given)[0], re.sub(r"[\s'€$]", "", given)
            plain = with_point(plain.replace("−", "-"), re.search(r"\d[\s']+\d", given))
            exact = Decimal(plain.rstrip("%kKM ")).scaleb(
                0 if math.isnan(number) else powers.get(plain[-1], 0)
            )
            assert math.isnan(number) or math.isclose(
                number, float(exact), rel_tol=1e-15, abs_tol=1e-320
            ), given
            assert ef.allocate([1, 2], 1, budget=given).spent <= 2
    tally.assert_accepted(size=0.08, tolerance=0.08, budget=0.08)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_numbers_in_text_files(folder):
    tally = Tally()
    for rng in seeds(30):
        cells = [
            text(rng, PIECES[:-1]) if rng.random() < 0.5 else str(rng.randint(1, 9))
            for _ in range(rng.randint(1, 4))
        ]
        lines = [["value", "cost"], *([f'"{cell}"', "2"] for cell in cells)]
        Path("in.csv").write_text("\n".join(map(rng.choice(",;\t").join, lines)), encoding="utf-8")
        with tally.attempt("file"):
            summary = ef.allocate_dataset("in.csv", None, budget=3, on_missing="skip")
            assert (summary.rows, summary.spent <= 3) == (len(cells), True), cells
    tally.assert_accepted(file=0.2)


def mutated(item, rng):
    """One part of a JSON document replaced or removed."""
    if not item or not isinstance(item, dict | list) or rng.random() < 0.1:
        return rng.choice(ODD)
    item = item.copy()
    place = rng.choice(list(item)) if isinstance(item, dict) else rng.randrange(len(item))
    item[place] = mutated(item[place], rng)
    if rng.random() < 0.05:
        del item[place]
    return item


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_plans_that_were_edited_and_signed_again(folder):
    rows = pl.DataFrame(
        {"id": range(12), "g": [0, 1, 2] * 4, "value": range(1, 13), "cost": 2, "cap": 3}
    )
    jobs = [
        {"by": "g", "rule": ef.Quantiles(groups=2)},
        {"rule": ef.Labels("g"), "whole_units": True, "key": "id"},
        {"rule": ef.Cells("value", 2)},
        {"rule": ef.Smooth(0.5)},
    ]
    plans, tally = [], Tally()
    for job in jobs:
        ef.fit(rows, budget="50%", **job).save("plan.json")
        plans.append(file.load("plan.json"))
    for rng in seeds(200):
        content = mutated(rng.choice(plans), rng)
        if isinstance(content, dict):
            content["sha256"] = file._checksum(content)
        Path("plan.json").write_text(json.dumps(content))
        with tally.attempt("plan"):
            plan = ef.Plan.load("plan.json")
            units = plan.apply(rows)[:, -3]
            assert repr(plan)
            assert (units.fill_null(0) >= 0).all(), content
    tally.assert_accepted(plan=0.08)
