"""`evenfill demo`."""

import shlex
import time
from pathlib import Path

import click

from evenfill._cli.allocate import allocate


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
    """Make up a Parquet file of customers, and allocate coupons over it."""
    from evenfill._demo import customers

    folder.mkdir(parents=True, exist_ok=True)
    source, output = folder / "customers.parquet", folder / "coupons.parquet"
    customers(rows).write_parquet(source)
    click.echo(
        f"A shop has {rows:,} customers (made up, in {source}).\n"
        "value is a coupon's predicted extra profit, cost its expected discount, and cap the\n"
        "most coupons that a customer may get. There is money for 30% of the coupons worth sending."
    )
    _run(str(source), "-o", str(output), "--budget", "30%", "--tolerance", "5%")
    click.echo(f"\nEach customer's allocation is in {output}.")


def _run(*arguments: str) -> None:
    click.echo(f"\n$ evenfill allocate {shlex.join(arguments)}")
    start = time.perf_counter()
    allocate.main(list(arguments), standalone_mode=False)
    click.echo(f"({time.perf_counter() - start:.2f} s)")
