"""Flags, each defined once. Their names are those of the Python arguments."""

import json
from collections.abc import Callable
from typing import Any, TypeAlias

import click

from evenfill._results import Summary

Command: TypeAlias = Callable[..., Any]
Flags: TypeAlias = Callable[[Command], Command]


def _together(*flags: Flags) -> Flags:
    def apply(command: Command) -> Command:
        for flag in reversed(flags):
            command = flag(command)
        return command

    return apply


inputs = click.argument("source", metavar="INPUT...", nargs=-1, required=True)

columns = _together(
    click.option("--value", metavar="X", help="Value per unit.  [default: value]"),
    click.option("--cost", metavar="X", help="Cost per unit.  [default: cost]"),
    click.option("--cap", metavar="X", help="Most units per row.  [default: cap, or else 1]"),
    click.option("--where", metavar="X", help="Take only the rows that meet this condition."),
    click.option(
        "--on-missing",
        type=click.Choice(["error", "skip"]),
        help="What a null or NaN means.  [default: error]",
    ),
)

method = _together(
    click.option(
        "--tolerance",
        metavar="T",
        help="How far apart ratios in a group may be: 0.05 or 5%. 0 is exact.  [default: 1%]",
    ),
    click.option(
        "--share",
        type=click.Choice(["level", "proportional"]),
        help="Equal units in the boundary group, or equal fractions of caps.  [default: level]",
    ),
    click.option("--threads", type=int, metavar="N", help="Most threads for the arithmetic."),
)

as_json = click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON.")


def given(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were used, so that the library's defaults hold for the rest."""
    return {name: flag for name, flag in flags.items() if flag is not None and flag != ()}


def show(summary: Summary, as_json: bool) -> None:
    """Print a summary for a person or for a program."""
    click.echo(json.dumps(summary.to_dict(), indent=2, allow_nan=False) if as_json else summary)
