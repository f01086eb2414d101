"""Opens a workbook under a cap on memory, in a process of its own.

Calamine sizes its memory by what a file claims, and ends the process if it cannot have that. This
file is run as a script, so it imports nothing of the package.
"""

import sys
from contextlib import suppress
from pathlib import Path

TOO_WIDE, DAMAGED = 13, 14


def _try(path: str, memory: int, most_cells: int) -> int:
    from python_calamine import CalamineError, CalamineWorkbook

    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        # A lower cap may be in force already.
        with suppress(ValueError, OSError):
            soft, hard = resource.getrlimit(resource.RLIMIT_AS)
            resource.setrlimit(
                resource.RLIMIT_AS, (min(soft, memory) if soft > 0 else memory, hard)
            )
    try:
        with suppress(CalamineError), Path(path).open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            for name in book.sheet_names:
                with suppress(CalamineError):
                    bottom, right = book.get_sheet_by_name(name).end or (0, 0)
                    if (bottom + 1) * (right + 1) > most_cells:
                        return TOO_WIDE
    except BaseException:
        # A panic is no `Exception`.
        return DAMAGED
    return 0


if __name__ == "__main__":
    sys.path[:] = sys.argv[4:]
    sys.exit(_try(sys.argv[1], int(sys.argv[2]), int(sys.argv[3])))
