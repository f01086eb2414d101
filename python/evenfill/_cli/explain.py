"""`evenfill explain`."""

import textwrap
from typing import Any

import click

from evenfill._cli import options
from evenfill._cli.sections import Sectioned
from evenfill._errors import InputError, escaped
from evenfill._options import RECORDED


@click.command(cls=Sectioned)
@click.argument("output")
@click.option(
    "--key", "cells", metavar="C=CELL", multiple=True, required=True, help="Picks the row."
)
@options.budget
@click.option("--value", metavar="X", help="As in the run.")
@click.option("--cost", metavar="X", help="As in the run.")
@click.option("--cap", metavar="X", help="As in the run.")
@options.roles
@click.option("--previous", metavar="FILE", help="The output that the run was to stay close to.")
@options.rules
@options.declared(*(name for name in RECORDED if name != "on_missing"))
@options.prefix
@options.storage
def explain(output: str, cells: tuple[str, ...], **flags: Any) -> None:
    """Say why one row got what it got, and what would change that.

    A Parquet output records the run's flags, but for --previous. For any other, repeat those that
    were used.
    """
    from evenfill._analysis.explain import explain

    for cell in (cell for cell in cells if "=" not in cell):
        raise InputError(f"the key is {cell!r}", "give a column and a cell, such as id=42")
    key = dict(cell.split("=", 1) for cell in cells)
    # Unlike a run, this needs no budget.
    used = options.given({name: flag for name, flag in flags.items() if flag is not None})
    click.echo(textwrap.fill(escaped(explain(output, key, **used)), 100))
