"""`evenfill explain`."""

import textwrap
from typing import Any

import click

from evenfill._cli import options
from evenfill._errors import InputError, escaped


@click.command()
@click.argument("output")
@click.option(
    "--key", "cells", metavar="C=CELL", multiple=True, required=True, help="Picks the row."
)
@click.option("--value", metavar="X", help="As in the run.")
@click.option("--cost", metavar="X", help="As in the run.")
@click.option("--cap", metavar="X", help="As in the run.")
@click.option("--by", metavar="C", multiple=True, help="As in the run.")
@click.option("--minimum", metavar="X", help="As in the run.")
@click.option("--weight", metavar="X", help="As in the run.")
@click.option("--one-of", metavar="C", multiple=True, help="As in the run.")
@options.declared("must_choose", "min_ratio", "target", "rounding")
@options.prefix
@options.storage
def explain(output: str, cells: tuple[str, ...], **flags: Any) -> None:
    """Say why one row got what it got.

    A Parquet output records the run's flags. For any other, repeat those that were used.
    """
    from evenfill._analysis.explain import explain

    for cell in (cell for cell in cells if "=" not in cell):
        raise InputError(f"the key is {cell!r}", "give a column and a cell, such as id=42")
    key = dict(cell.split("=", 1) for cell in cells)
    click.echo(textwrap.fill(escaped(explain(output, key, **options.given(flags))), 100))
