"""`evenfill allocate`."""

import re
from typing import TYPE_CHECKING, Any

import click

from evenfill._cli import options
from evenfill._cli.sections import Sectioned
from evenfill._display.text import as_table
from evenfill._errors import InputError

if TYPE_CHECKING:
    import polars as pl


@click.command(cls=Sectioned)
@options.inputs
@options.output
@options.budget
@options.columns
@options.roles
@options.reading
@options.method
@click.option(
    "--previous",
    metavar="FILE",
    help="The last output, to stay close to. On day one, this may be the output itself.",
)
@options.key
@click.option("--summary", metavar="FILE", help="Write a row of figures for each instance.")
@click.option("--audit", is_flag=True, help="Add the method's guarantees to the summary.")
@click.option("--report", metavar="FILE", help="Write an HTML page that explains the allocation.")
@options.prefix
@options.resources
@options.as_json
def allocate(source: tuple[str, ...], output: str | None, as_json: bool, **flags: Any) -> None:
    """Allocate a budget over files, globs, folders, or - for standard input.

    The output has the input's rows and columns, and allocation, allocated_cost and group_ratio.
    X is a column's name or, failing that, a SQL expression, such as 1 or "price * 0.9".
    A flag that takes columns C may be repeated, or given a list with commas.
    Without -o, a table of up to 40 rows is printed whole, and a longer one in part.

    \b
    Example:
      evenfill allocate customers.parquet -o coupons.parquet --budget 40% --value uplift
    """
    from evenfill._api.dataset import allocate_dataset

    if output is None and len(source) > 1 and _is_new(source[-1]):
        raise InputError(f"{source[-1]} does not exist", "if it is to be written, put -o before it")
    previews: list[pl.DataFrame] = []
    whole: list[pl.DataFrame] = []
    is_piped = "-" in (output, flags["summary"])
    arguments = options.given(flags)
    if not (output or as_json or is_piped or flags["cluster"]):
        arguments |= {"on_preview": previews.append, "on_small": whole.append}
    summary = allocate_dataset(source, output, **arguments)
    options.note_surprises(summary, arguments)
    options.show(summary, as_json, err=is_piped)
    title = "The first choices" if flags["one_of"] else "The rows around the boundary"
    tables = [("Who gets how much", rows) for rows in whole]
    if flags["by"]:
        for rows in previews:
            heading = "Each budget" if rows.height == summary.instances else "The first budgets"
            tables.insert(0, (heading, rows if summary.failed else rows.drop("error")))
    for heading, rows in tables or [(title, rows) for rows in previews]:
        if rows.height:
            click.echo(f"\n{heading}:\n{as_table(rows)}")


def _is_new(name: str) -> bool:
    """Whether it is a local path, and not a pattern, at which there is nothing."""
    from evenfill._io.storage.paths import local

    return not re.search(r"[*?\[]|://|^-$", name) and not local(name).exists()
