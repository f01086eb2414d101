"""The demo's second day."""

import polars as pl

import evenfill as ef


def test_the_second_day_moves_less_than_ranking(cli):
    run = cli("demo", "--rows", 20_000, "--folder", ".")
    assert run.status == 0
    steady = ef.compare("coupons.parquet", "coupons-day2.parquet", key="id")
    days = map(pl.read_parquet, ["customers.parquet", "customers-day2.parquet"])
    ranked = ef.compare(*(ef.allocate_table(d, budget="30%", tolerance=0) for d in days), key="id")
    assert 5 * steady.moved < ranked.moved
    assert steady.lines()["moved"].partition(";")[2] in run.stdout
    assert ranked.lines()["moved"] in run.stdout
