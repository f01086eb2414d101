"""The `evenfill` command. Commands import the library late, so that `--help` is quick."""

import os
import re
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

import click

from evenfill import InputError, __version__
from evenfill._cli.allocate import allocate
from evenfill._cli.demo import demo
from evenfill._cli.plans import apply, fit
from evenfill._cli.steady import compare, tune
from evenfill._errors import first_line


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="evenfill")
def evenfill() -> None:
    """Divide a budget over rows of (value, cost, cap).

    Rows of near-equal value per cost form a group. Groups are funded in order, and the group where
    the money runs out shares what is left. Try `evenfill demo` first.
    """


for command in (allocate, apply, compare, demo, fit, tune):
    evenfill.add_command(command)


def in_flags(remedy: str) -> str:
    """A remedy that names Python's arguments, as it reads for the command line."""

    def flag(match: re.Match[str]) -> str:
        return f"{match[1]}--{match[2].replace('_', '-')}" + (f" {match[3]}" if match[3] else "")

    return re.sub(r'\b(with )([a-z_]+)=(?:"([^"]*)"|True)?', flag, remedy)


@contextmanager
def _stoppable() -> Iterator[None]:
    """Answer Ctrl-C and a request to terminate without waiting for Polars' threads."""

    def stop(*_: object) -> None:
        raise KeyboardInterrupt

    previous = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    except SystemExit as error:
        if isinstance(error.__context__, click.Abort):
            sys.stderr.flush()
            os._exit(1)
        raise
    finally:
        signal.signal(signal.SIGTERM, previous)


def main() -> None:
    """Exit with 0 for success, 2 for bad input or usage, and 1 for any other failure."""
    try:
        with _stoppable(), warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: click.echo(
                f"note: {message}", err=True
            )
            evenfill(prog_name="evenfill")
    except InputError as error:
        click.echo(f"error: {InputError(error.problem, in_flags(error.remedy))}", err=True)
        sys.exit(2)
    except (OSError, MemoryError, ImportError) as error:
        click.echo(f"error: {first_line(error)}", err=True)
        sys.exit(1)
