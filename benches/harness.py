"""Timing side by side, peak memory, and the table of results."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

MISSED = []


def side_by_side(contenders, seconds=3.0, least=3):
    """Each contender's median time. They take turns, so that all meet the same machine."""
    return medians(turns(contenders, seconds, least))


def turns(contenders, seconds, least=3, calls=1):
    """For each contender, the times in each of its turns, which have at least that many `calls`."""
    times = {name: [] for name in contenders}
    deadline = time.perf_counter() + seconds
    rounds = 0
    while rounds < least or time.perf_counter() < deadline:
        rounds += 1
        for name, run in contenders.items():
            # Quick contenders run several times a turn, for a steadier median.
            end, taken = time.perf_counter() + seconds / 20, []
            while len(taken) < calls or time.perf_counter() < end:
                start = time.perf_counter()
                run()
                taken.append(time.perf_counter() - start)
            times[name].append(taken)
    return times


def medians(times, calls=slice(None)):
    """Over some `calls` of each turn."""
    return {
        name: statistics.median(taken for turn in own for taken in turn[calls])
        for name, own in times.items()
    }


def peak_memory(setup, statement):
    """Resident bytes in a fresh process: after `setup`, and at `statement`'s peak (Linux)."""
    program = f"""
{setup}
def status(key):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if key in line) * 1024
open("/proc/self/clear_refs", "w").write("5")
before = status("VmRSS")
{statement}
print(before, status("VmHWM"))
"""
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=Path(__file__).parent,
        check=True,
        stdout=subprocess.PIPE,
    )
    return tuple(map(int, done.stdout.split()[-2:]))


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def show_times(title, times):
    print(f"\n{title}")
    for name, seconds in times.items():
        print(f"  {name:<58}{duration(seconds):>10}", flush=True)


def report(what, figure, unit="×", at_least=None, at_most=None):
    """Print a figure, with its target if it has one."""
    verdict = ""
    if at_least is not None or at_most is not None:
        met = figure >= at_least if at_most is None else figure <= at_most
        target = f"≥ {at_least}" if at_most is None else f"≤ {at_most}"
        verdict = f"   target {target}{unit}: {'met' if met else 'MISSED'}"
        if not met:
            MISSED.append(what)
    shown = f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"
    print(f"  {what:<58}{shown + unit:>10}{verdict}", flush=True)
