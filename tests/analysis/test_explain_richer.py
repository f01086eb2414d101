"""`explain` on choices, minimums and other stops."""

import polars as pl
import pytest

import evenfill as ef
import richer

OFFERS = pl.DataFrame(
    {
        "customer": [1, 1, 1, 1, 2, 2, 3],
        "region": "north",
        "coupon": ["small", "medium", "large", "odd", "small", "medium", "small"],
        "value": [3.0, 4.2, 4.5, 1, 1.5, 0, -1],
        "cost": [1.0, 2, 3, 2.5, 1, 2, 1],
    }
)


@pytest.mark.parametrize("output", ["out.parquet", "out.csv"])
@pytest.mark.parametrize(
    ("key", "job", "words"),
    [
        (
            {"customer": 1},
            {},
            ["got 'small'.", "price of 1.5", "to 'medium', returns 1.2, which is too"],
        ),
        ({"customer": 2}, {}, ["got 50% of 'small'", "funded to 50%"]),
        ({"customer": 3}, {}, ["got nothing", "None of its options"]),
        ({"customer": 1, "coupon": "odd"}, {}, ["No step leads to 'odd'"]),
        ({"customer": 3}, {"must_choose": True}, ["got 'small'", "must take an option"]),
        ({"customer": 1}, {"min_ratio": 2}, ["1.2, which is below the least ratio of 2"]),
        ({"customer": 2}, {"rounding": "best"}, ["got nothing", "in whole units"]),
    ],
)
def test_a_choice(key, job, words, output, folder):
    job = job | {"one_of": "customer"}
    ef.allocate_dataset(OFFERS, output, budget=3 if "must_choose" in job else 1.5, **job)
    text = ef.explain(output, key, **{} if output.endswith("parquet") else job)
    assert all(part in text for part in words), text


def test_every_choice_is_told_what_it_got():
    output = ef.allocate_table(richer.table(25), budget="40%", one_of="customer", minimum="least")
    for (customer,), rows in output.group_by("customer"):
        text = ef.explain(output, {"customer": customer}, one_of="customer", minimum="least")
        for offer, units in rows.select("offer", "allocation").rows():
            assert (f"'{offer}'" in text.split("'. ")[0].split(". ")[0] + "'") == (units > 0), text


@pytest.mark.parametrize(
    ("job", "row", "words"),
    [
        ({"budget": 2, "minimum": 0.25}, 3, "0.25 of its cap of 1, with a minimum of 0.25"),
        ({"budget": 9, "weight": "id"}, 0, "its weight is 0"),
        ({"min_ratio": 2}, 3, "below the least ratio of 2"),
        ({"target": 5}, 2, "the funding stopped at 3"),
        ({"budget": 2, "cap": "inf"}, 1, "It has no cap"),
        ({"budget": 2, "rounding": "best", "key": "id"}, 2, "best whole units"),
    ],
)
def test_a_row(job, row, words, folder):
    rows = pl.DataFrame({"id": range(4), "value": [4, 3, 2, 1], "cost": 1})
    ef.allocate_dataset(rows, "out.parquet", **job)
    assert words in ef.explain("out.parquet", {"id": row})
