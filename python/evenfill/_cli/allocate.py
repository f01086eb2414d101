"""`evenfill allocate`."""

from typing import Any

import click

from evenfill._cli import options


@click.command()
@options.inputs
@options.output
@options.budget
@options.columns
@options.method
@click.option(
    "--previous",
    metavar="FILE",
    help="An earlier output: rows keep their groups while they stay close.",
)
@options.key
@options.whole_units
@click.option("--summary", metavar="FILE", help="Write a row of figures for each instance.")
@click.option("--audit", is_flag=True, help="Add the method's guarantees to the summary.")
@options.prefix
@options.resources
@options.as_json
def allocate(source: tuple[str, ...], output: str | None, as_json: bool, **flags: Any) -> None:
    """Allocate a budget over files, globs, folders, or - for Arrow IPC on standard input.

    The output has the input's rows and columns, and allocation, allocated_cost and group_ratio.
    X is a column's name or, failing that, a SQL expression, such as 1 or "price * 0.9".
    A flag that takes columns C may be repeated, or given a list with commas.

    \b
    Example:
      evenfill allocate customers.parquet -o coupons.parquet --budget 40% --value uplift
    """
    from evenfill import allocate_dataset

    summary = allocate_dataset(source, output, **options.given(flags))
    options.show(summary, as_json, err="-" in (output, flags["summary"]))
