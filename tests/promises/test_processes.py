"""What only a fresh process shows."""

import contextlib
import json
import os
import subprocess
import sys

import pytest

import evenfill as ef
import instances


def python(*arguments, stderr=subprocess.PIPE, **variables):
    return subprocess.run(
        [sys.executable, *arguments],
        stdout=subprocess.PIPE,
        stderr=stderr,
        env=os.environ | variables,
        text=True,
        timeout=60,
    )


def test_arrays_load_neither_polars_nor_pyarrow():
    script = "import sys, evenfill as ef; ef.allocate([1], [1], budget=1); print(*sys.modules)"
    loaded = set(python("-c", script).stdout.split())
    assert "evenfill" in loaded
    assert not loaded & {"polars", "pyarrow"}


def test_instruction_set_can_be_forced(folder):
    instances.frame(instances.every_kind, 5001).write_parquet("in.parquet")
    command = ["-m", "evenfill", "allocate", "in.parquet", "--budget", "40%", "--json"]
    expected = ef.allocate_dataset("in.parquet", None, budget="40%").to_dict()
    assert json.loads(python(*command, EVENFILL_INSTRUCTIONS="portable").stdout) == expected
    refused = python(*command, EVENFILL_INSTRUCTIONS="abacus")
    assert refused.returncode == 2
    assert "portable" in refused.stderr
    assert "Traceback" not in refused.stderr


def test_usage_error_is_status_2():
    run = python("-m", "evenfill", "allocate", "in.parquet")
    assert run.returncode == 2
    assert "--budget" in run.stderr


def test_progress_shows_only_on_a_terminal(folder):
    termios = pytest.importorskip("termios")
    instances.frame(instances.uniform, 100).write_parquet("in.parquet")
    script = "import evenfill._cli as c, evenfill._engine.progress as p; p._DELAY = 0; c.main()"
    command = ["-c", script, "allocate", "in.parquet", "-o", "out.csv", "--budget", "9", "--json"]
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    run = python(*command, stderr=terminal)
    os.set_blocking(screen, False)
    shown = b""
    with contextlib.suppress(BlockingIOError):
        while True:
            shown += os.read(screen, 4096)
    os.close(terminal)
    os.close(screen)
    assert b"solving" in shown
    assert b"writing" in shown
    assert json.loads(run.stdout)["rows"] == 100
    assert python(*command).stderr == ""
