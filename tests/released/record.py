"""Records what release 0.1.0 (commit 9882cc6) does, for the tests beside this file.

Run it after adding a case, and only against that commit, since any other build would pin itself:

    git worktree add ../released 9882cc6
    .venv/bin/pip install --no-deps --target ../released/build ../released
    PYTHONPATH=../released/build .venv/bin/python tests/released/record.py

Entries that were there must not change. With `--stored`, it first writes the plans, outputs and
pickles of `stored.py` again.

A case is a mapping of ways to one result. Each way gives some facts, and the recorder stops if two
ways disagree on one.
"""

import hashlib
import sys
import warnings
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import command_cases
import job_cases
import key_cases
import pins
import polars as pl
import stored
import surface

import evenfill as ef

# Later builds can have the same version number, so the release is known by its Python sources.
SOURCES = "cc79ca24c1484ca0"
REFUSALS = ef.InputError, pl.exceptions.PolarsError, TypeError


def is_the_release():
    sources = b"".join(path.read_bytes() for path in sorted(Path(ef.__file__).parent.rglob("*.py")))
    return hashlib.sha256(sources).hexdigest().startswith(SOURCES)


def facts_of(name, case, refusals=()):
    """Ways that the release refuses are listed."""
    facts = {}
    with TemporaryDirectory() as folder, chdir(folder):
        for way, run in case.items():
            if (name, way) in key_cases.WRONG:
                continue
            try:
                found = run()
            except refusals:
                facts.setdefault("refused", []).append(way)
                continue
            for difference in pins.differences({k: facts[k] for k in found if k in facts}, found):
                sys.exit(f"{name}: {way} disagrees with an earlier way: {difference}")
            facts |= found
    return facts


def record(file, cases, refusals=()):
    entries = {name: facts_of(name, case, refusals) for name, case in cases.items()}
    for name in (name for name, facts in entries.items() if list(facts) == ["refused"]):
        sys.exit(f"{name}: every way is refused, so it would pin nothing")
    pins.write(file, entries)


def main():
    if not is_the_release():
        sys.exit(f"{ef.__file__} is not a build of 9882cc6")
    warnings.simplefilter("ignore", UserWarning)
    if "--stored" in sys.argv:
        with TemporaryDirectory() as folder, chdir(folder):
            stored.write()
    record("jobs", job_cases.CASES)
    record("keys", key_cases.CASES, REFUSALS)
    record("commands", command_cases.CASES)
    record("stored", stored.CASES)
    record("surface", {name: {name: part} for name, part in surface.PARTS.items()})
    pins.write("numpy", {"noise": command_cases.noise()})


if __name__ == "__main__":
    main()
