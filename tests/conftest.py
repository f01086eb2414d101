import os
import sys
from typing import NamedTuple

import pytest

from evenfill._cli import main

# No library may look for credentials on the network.
os.environ["AWS_EC2_METADATA_DISABLED"] = "true"

pytest.register_assert_rewrite("checks", "clusters")


class Run(NamedTuple):
    status: int
    stdout: str
    stderr: str


@pytest.fixture(scope="session", autouse=True)
def _stop_the_cluster():
    import clusters

    with clusters.running:
        yield


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty working directory."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(folder, monkeypatch, capsys):
    """Runs the command in this process, in `folder`."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["evenfill", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Run(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(params=["roomy", "cramped"])
def room(request, monkeypatch):
    """Runs a test twice: once with so little memory that a dataset takes many passes."""
    if request.param == "cramped":
        monkeypatch.setattr("evenfill._engine.memory._MOST_ROOM", 64)
