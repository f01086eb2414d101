"""`evenfill compare` and `evenfill tune`."""

from typing import Any

import click

from evenfill._cli import options


@click.command()
@click.argument("old")
@click.argument("new")
@click.option(
    "--key", metavar="C", multiple=True, required=True, help="The columns that tell rows apart."
)
@click.option("--top", type=int, metavar="N", help="How many moves to list.  [default: 10]")
@click.option("--prefix", metavar="TEXT", help="The added columns' prefix, if there are several.")
@options.as_json
def compare(old: str, new: str, as_json: bool, **flags: Any) -> None:
    """Show what changed between two outputs."""
    from evenfill._analysis.compare import compare

    options.show(compare(old, new, **options.given(flags)), as_json)


@click.command()
@options.inputs
@click.option("--budget", metavar="B", required=True, help="An amount, or 40% of demand.")
@click.option("--noise", metavar="S", required=True, help="How much values vary between runs: 2%.")
@options.columns
@options.reading
@options.declared("share", "on_missing")
@click.option("--tolerances", metavar="T", multiple=True, help="Those to try, such as 1%,2%,5%.")
@click.option("--runs", type=int, metavar="N", help="How many runs to simulate.  [default: 8]")
@click.option("--seed", type=int, metavar="N", help="Fixes the noise.  [default: 0]")
@options.as_json
def tune(source: tuple[str, ...], as_json: bool, **flags: Any) -> None:
    """Recommend a tolerance, from simulated runs on noisy values."""
    from evenfill._analysis.tune import tune

    options.show(tune(source, **options.given(flags)), as_json)
