"""`evenfill compare` and `evenfill tune`."""

from typing import Any

import click

from evenfill._cli import options
from evenfill._errors import InputError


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
@click.option("--history", is_flag=True, help="Each INPUT is a real run, oldest first.")
@options.key
@options.budget
@click.option("--plot", metavar="FILE", help="Draw loss against steadiness: .png, .svg or .pdf.")
@options.columns
@options.roles
@options.reading
@click.option("--tolerance", metavar="T", help="The one to replay a history at.  [default: 1%]")
@options.declared("share", "on_missing", "must_choose", "whole_units")
@click.option("--noise", metavar="S", help="With no history, how much values vary between runs.")
@click.option("--tolerances", metavar="T", multiple=True, help="Those to try, such as 1%,2%,5%.")
@click.option("--runs", type=int, metavar="N", help="How many runs to simulate.  [default: 8]")
@click.option("--seed", type=int, metavar="N", help="Fixes the noise or the lottery.  [default: 0]")
@options.as_json
def tune(
    source: tuple[str, ...], history: bool, plot: str | None, as_json: bool, **flags: Any
) -> None:
    """Recommend settings that keep a repeated job steady.

    With --history, real runs are replayed under a grid of --inertia, --max-moved and --blend.
    With --noise, runs are simulated from one input, to choose a tolerance for --previous alone.

    \b
    Examples:
      evenfill tune --history scores-*.parquet --key id --budget 30% --plot tune.png
      evenfill tune customers.parquet --budget 30% --noise 2%
    """
    from evenfill._analysis.tune import tune
    from evenfill._api.curve_plot import checked_plot
    from evenfill._io.storage.publish import replacing

    if flags["budget"] is None is flags["budget_column"]:
        raise InputError("there is no budget", "give --budget")
    path, arguments = None if plot is None else checked_plot(plot), options.given(flags)
    if "rule" in arguments:
        arguments["tolerance"] = arguments.pop("rule").tolerance
    found = tune(history=source, **arguments) if history else tune(source, **arguments)
    if path is not None:
        with replacing(path) as draft:
            found.plot().savefig(draft, format=path.suffix[1:].lower(), dpi=150)
    options.show(found, as_json)
