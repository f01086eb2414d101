"""`evenfill demo`."""

import shlex
import time
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import click

from evenfill._cli.allocate import allocate
from evenfill._display.text import counted, figure, percent
from evenfill._errors import InputError

if TYPE_CHECKING:
    import polars as pl

_PLAIN = "customers.parquet", "customers-day2.parquet", "coupons.parquet", "coupons-day2.parquet"
_CAMPAIGN = "offers.parquet", "offers-day2.parquet", "campaign.parquet", "report.html"
# With fewer, a region could be empty of offers worth making. With more, the demo would drag.
_FEWEST, _MOST = 1_000, 50_000
_EACH, _FLOOR = 0.5, "cost per region >= 15%"
# What wins in the steadiness benchmark.
_STEADY = "--inertia", "0.5", "--blend", "0.7"


@click.command()
@click.option(
    "--rows",
    type=click.IntRange(1, 10**8),
    default=1_000_000,
    show_default=True,
    help=f"How many customers. The campaign takes from {_FEWEST:,} to {_MOST:,}.",
)
@click.option(
    "--folder",
    type=click.Path(file_okay=False, path_type=Path),
    default="evenfill-demo",
    show_default=True,
    help="Where the demo's files go.",
)
def demo(rows: int, folder: Path) -> None:
    """Make up a shop's customers, and run a campaign of offers on two days."""
    _claim(folder)
    _campaign(min(max(rows, _FEWEST), _MOST), *(folder / name for name in _CAMPAIGN))
    _coupons(rows, *(folder / name for name in _PLAIN))


def _claim(folder: Path) -> None:
    """Raise rather than replace a file that no demo wrote."""
    folder.mkdir(parents=True, exist_ok=True)
    marker, names = folder / ".evenfill-demo", _PLAIN + _CAMPAIGN
    # The marker lists the demo's files. An empty one is from a release that wrote the plain ones.
    own = (marker.read_text("utf-8").split() or _PLAIN) if marker.exists() else ()
    for path in filter(Path.exists, (folder / name for name in names if name not in own)):
        raise InputError(f"the demo would replace {path}", 'go elsewhere with folder="NAME"')
    marker.write_text("\n".join(names), "utf-8")


def _campaign(customers: int, first: Path, second: Path, output: Path, report: Path) -> None:
    from evenfill._analysis.compare import compare
    from evenfill._api.tables import allocate_table
    from evenfill._cli.campaign import NOISE, TURNOVER, offers_on_two_days

    days, budget = offers_on_two_days(customers), round(_EACH * customers)
    for path, rows in zip((first, second), days, strict=True):
        _write(path, rows)
    for path in output, report:
        path.unlink(missing_ok=True)
    click.echo(
        f"A shop can make each of {customers:,} customers one of three offers (made up, in\n"
        f"{first}). value is an offer's predicted extra profit, and cost\n"
        f"its expected discount. The budget is {budget:,}, and each region must get 15% of it."
    )
    job = [
        ["-o", str(output)],
        ["--budget", str(budget), "--one-of", "customer", "--whole-units", "--limit", _FLOOR],
        ["--previous", str(output), "--key", "offer", *_STEADY],
    ]
    _run(first, job)

    click.echo(
        f"\nOn day 2, {percent(TURNOVER)} of the customers are new and the model is trained again,"
        f" which moves a\ntypical prediction by {percent(NOISE)}. The same command keeps offers"
        " where they are, unless\nanother is clearly better."
    )
    can_draw = find_spec("matplotlib") is not None
    _run(second, [*job, ["--report", str(report)]] if can_draw else job)
    afresh = (
        allocate_table(
            rows, budget=budget, one_of="customer", whole_units=True, limits=[_FLOOR], key="offer"
        )
        for rows in days
    )
    change = compare(*afresh, key=["customer", "offer"])
    taken = change.taken or 0.0
    click.echo(
        f"\nSolved afresh, day 2 would have taken {figure(taken)} ({percent(taken / budget)} of"
        f" the budget) and\nswitched {counted(change.switched or 0, 'row')}."
        f" Who gets which offer is in {output}."
    )
    click.echo(
        f"Open {report} for a page that explains it."
        if can_draw
        else 'For a page that explains it, pip install "evenfill[report]" and run the demo again.'
    )


def _coupons(rows: int, first: Path, second: Path, output: Path, steady: Path) -> None:
    from evenfill._api.dataset import allocate_dataset
    from evenfill._cli.customers import customers, next_day

    _write(first, today := customers(rows))
    _write(second, next_day(today, noise=0.01, seed=1))
    click.echo(f"\nThe simplest job has one budget and a row for each customer, here {rows:,}.")
    _run(first, [["-o", str(output), "--budget", "30%", "--tolerance", "5%"]])
    allocate_dataset(second, steady, budget="30%", tolerance="5%", previous=output, key="id")


def _write(path: Path, rows: "pl.DataFrame") -> None:
    from evenfill._io.write.content import Content
    from evenfill._io.write.output import Output

    Output(path).write(Content(rows.lazy()))


def _run(source: Path, lines: list[list[str]]) -> None:
    flags = " \\\n    ".join(map(shlex.join, lines))
    click.echo(f"\n$ evenfill allocate {shlex.quote(str(source))} {flags}")
    start = time.perf_counter()
    allocate.main([str(source), *(word for line in lines for word in line)], standalone_mode=False)
    click.echo(f"({time.perf_counter() - start:.2f} s)")
