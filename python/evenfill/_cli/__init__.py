"""The `evenfill` command. Commands import the library late, so that `--help` is quick."""

import os
import re
import shlex
import signal
import socket
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

import click

from evenfill._cli.allocate import allocate
from evenfill._cli.curve import curve
from evenfill._cli.demo import demo
from evenfill._cli.explain import explain
from evenfill._cli.plans import apply, fit
from evenfill._cli.steady import compare, tune
from evenfill._core import VERSION
from evenfill._errors import InputError, escaped, first_line

_STOPS = signal.SIGINT, signal.SIGTERM
# After a signal, the main thread has this many seconds to wind up by itself.
_PATIENCE = 0.3


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(VERSION, prog_name="evenfill")
def evenfill() -> None:
    """Divide a budget over rows of (value, cost, cap).

    Rows of near-equal value per cost form a group. Groups are funded in order, and the group where
    the money runs out shares what is left. Try `evenfill demo` first.
    """


def _abort() -> NoReturn:
    """End the process without waiting for Polars' threads."""
    from evenfill._io.storage.scratch import abandon

    abandon()
    with suppress(OSError):
        os.write(2, b"\nAborted!\n")
    os._exit(1)


@contextmanager
def _stoppable() -> Iterator[None]:
    """Answer Ctrl-C and a request to terminate, even while the main thread is inside Polars."""
    # On import Polars sets a handler that panics in its threads. Ours must come after it.
    import polars  # noqa: F401

    def stop(*_: object) -> None:
        raise KeyboardInterrupt

    def watch() -> None:
        with heard:
            while number := heard.recv(1):
                if number[0] in _STOPS:
                    time.sleep(_PATIENCE)
                    _abort()

    heard, told = socket.socketpair()
    told.setblocking(False)
    threading.Thread(target=watch, daemon=True).start()
    wakeup = signal.set_wakeup_fd(told.fileno())
    # A signal that the caller has us ignore stays ignored.
    handlers = {n: signal.signal(n, stop) for n in _STOPS if signal.getsignal(n) != signal.SIG_IGN}
    try:
        yield
    except KeyboardInterrupt:
        _abort()
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        signal.set_wakeup_fd(wakeup)
        told.close()


for command in (allocate, apply, compare, curve, demo, explain, fit, tune):
    assert command.callback is not None
    command.callback = _stoppable()(command.callback)
    evenfill.add_command(command)


def in_flags(remedy: str) -> str:
    """A remedy that names Python's arguments, as it reads for the command line."""

    def flag(match: re.Match[str]) -> str:
        name, given = f"with --{match[1].replace('_', '-')}", match[2] or match[3]
        return f"{name} {shlex.quote(given)}" if given else name

    return re.sub(r"""\bwith ([a-z_]+)=(?:"([^"]*)"|'([^']*)'|True)?""", flag, remedy)


def main() -> None:
    """Exit with 0 for success, 2 for bad input or usage, and 1 for any other failure."""
    told: set[str] = set()

    def tell(message: object, *_: object, **__: object) -> None:
        if (text := str(message)) not in told:
            told.add(text)
            click.echo(f"note: {escaped(in_flags(text))}", err=True)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = tell
            evenfill(prog_name="evenfill")
    except InputError as error:
        click.echo(f"error: {InputError(error.problem, in_flags(error.remedy))}", err=True)
        sys.exit(2)
    except (OSError, MemoryError, ImportError) as error:
        click.echo(f"error: {escaped(first_line(error))}", err=True)
        sys.exit(1)
