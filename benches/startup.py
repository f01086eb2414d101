"""What it costs to import the library and to start the command."""

import compileall
import subprocess
import sys
from functools import partial

import evenfill
from harness import report, show_times, side_by_side


def run():
    # As pip does on installing, and has done for NumPy.
    compileall.compile_dir(evenfill.__path__[0], quiet=1)
    programs = {
        "import numpy": ["-c", "import numpy"],
        "import evenfill": ["-c", "import evenfill"],
        "import evenfill, ready to allocate": ["-c", "from evenfill import allocate"],
        "evenfill --help": ["-m", "evenfill", "--help"],
    }
    start = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    times = side_by_side(
        {name: partial(start, [sys.executable, *words]) for name, words in programs.items()}, 4, 9
    )
    show_times("Start-up, with the interpreter's own", times)
    over = times["import evenfill, ready to allocate"] - times["import numpy"]
    report("ready to allocate, over import numpy", 1000 * over, " ms", at_most=20)
    report("evenfill --help", times["evenfill --help"], " s", at_most=0.3)
