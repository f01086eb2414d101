"""`evenfill fit` and `evenfill apply`."""

import shlex
from pathlib import Path
from typing import Any

import click

from evenfill._cli import options
from evenfill._cli.sections import Sectioned
from evenfill._errors import InputError


@click.command(cls=Sectioned)
@options.inputs
@click.option("-o", "--output", metavar="PLAN", required=True, help="The JSON file to write.")
@options.budget
@options.columns
@options.roles
@options.reading
@options.method
@options.key
@options.prefix
@options.resources
@options.as_json
def fit(source: tuple[str, ...], output: str, as_json: bool, **flags: Any) -> None:
    """Solve a dataset and save the cut as a plan, to apply to rows that come later."""
    from evenfill._api.fit import fit
    from evenfill._io.pipes import is_pipe
    from evenfill._io.storage.paths import check_apart, find_files, local
    from evenfill._io.storage.publish import check_writable
    from evenfill._io.storage.s3 import is_remote
    from evenfill._io.text.settings import checked

    check_writable(local(output))
    arguments = options.given(flags)
    if here := [name for name in source if not is_pipe(name) and not is_remote(name)]:
        check_apart(
            output, find_files(here, format=checked(arguments.get("reading")).get("format")).paths
        )
    plan = fit(source, **arguments)
    plan.save(output)
    options.note_surprises(plan.summary, arguments)
    options.show(plan.summary, as_json)


@click.command(cls=Sectioned)
@click.argument("plan")
@options.inputs
@options.output
@options.reading
@options.storage
@options.as_json
def apply(
    plan: str, source: tuple[str, ...], output: str | None, as_json: bool, **flags: Any
) -> None:
    """Allocate rows by a plan, and report what that spent."""
    from evenfill._api.plan import Plan

    try:
        loaded = Plan.load(plan)
    except InputError:
        if not _is_plan(source[-1]):
            raise
        line = shlex.join(["evenfill", "apply", source[-1], plan, *source[:-1]])
        raise InputError(f"{source[-1]} is the plan, and that comes first", f"run {line}") from None
    applied = loaded.apply_dataset(source, output, **options.given(flags))
    options.show(applied, as_json, err=output == "-")


def _is_plan(name: str) -> bool:
    from evenfill._api.plan import Plan

    try:
        # A pipe would be waited for.
        return Path(name).expanduser().is_file() and Plan.load(name) is not None
    except (InputError, OSError):
        return False
