"""`python -m evenfill` without a new process, for the recorder as well as the tests."""

import io
import json
import runpy
from contextlib import redirect_stdout
from unittest import mock


def command(*arguments):
    """What it prints."""
    with (
        mock.patch("sys.argv", ["evenfill", *map(str, arguments)]),
        redirect_stdout(io.StringIO()) as printed,
    ):
        try:
            runpy.run_module("evenfill", run_name="__main__")
        except SystemExit as stop:
            if stop.code:
                raise RuntimeError(f"evenfill {arguments} ended with {stop.code}") from None
    return printed.getvalue()


def command_json(*arguments):
    return json.loads(command(*arguments, "--json"))
