"""`evenfill demo`."""

import shlex
import time
from pathlib import Path

import click

from evenfill._cli.allocate import allocate
from evenfill._errors import InputError


@click.command()
@click.option("--rows", type=click.IntRange(1, 10**8), default=1_000_000, show_default=True)
@click.option(
    "--folder",
    type=click.Path(file_okay=False, path_type=Path),
    default="evenfill-demo",
    show_default=True,
    help="Where the demo's files go.",
)
def demo(rows: int, folder: Path) -> None:
    """Make up a Parquet file of customers, and allocate coupons over it on two days."""
    import polars as pl

    from evenfill._analysis.compare import compare
    from evenfill._api.tables import allocate_table
    from evenfill._cli.customers import customers, next_day
    from evenfill._io.write.content import Content
    from evenfill._io.write.output import Output

    folder.mkdir(parents=True, exist_ok=True)
    source, output = folder / "customers.parquet", folder / "coupons.parquet"
    second, steady = folder / "customers-day2.parquet", folder / "coupons-day2.parquet"
    if not (marker := folder / ".evenfill-demo").exists():
        for path in filter(Path.exists, (source, output, second, steady)):
            raise InputError(f"the demo would replace {path}", 'go elsewhere with folder="NAME"')
        marker.touch()
    Output(source).write(Content((first := customers(rows)).lazy()))
    click.echo(
        f"A shop has {rows:,} customers (made up, in {source}).\n"
        "value is a coupon's predicted extra profit, cost its expected discount, and cap the\n"
        "most coupons that a customer may get. There is money for 30% of the coupons worth sending."
    )
    job = "--budget", "30%", "--tolerance", "5%"
    _run(str(source), "-o", str(output), *job)

    Output(second).write(Content(next_day(first, noise=0.01, seed=1).lazy()))
    click.echo("\nOn day 2 the model is trained again, and each prediction moves by about 1%.")
    _run(str(second), "-o", str(steady), *job, "--previous", str(output), "--key", "id")
    ranked = [
        allocate_table(day, budget="30%", tolerance=0)
        for day in map(pl.read_parquet, (source, second))
    ]
    click.echo(f"\nUnder plain ranking, {compare(*ranked, key='id').lines()['moved']}.")
    click.echo(f"Each customer's allocation is in {output} and {steady}.")


def _run(*arguments: str) -> None:
    click.echo(f"\n$ evenfill allocate {shlex.join(arguments)}")
    start = time.perf_counter()
    allocate.main(list(arguments), standalone_mode=False)
    click.echo(f"({time.perf_counter() - start:.2f} s)")
