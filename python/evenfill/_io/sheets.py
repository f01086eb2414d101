"""What the reading and the writing of workbooks agree on."""

import re
from typing import TypeAlias

NumberFormat: TypeAlias = str | int
"""A pattern, or the number of one that is built in and follows the reader's locale."""

SUMMARY_SHEET, SUMMARY_TITLE = "summary", "Summary of the allocation, by evenfill"
"""The name and the first cell of the sheet that an output has beside its rows."""

# The built-in formats with no decimals, and their likes with two.
_WITH_CENTS = {1: 2, 3: 4, 5: 7, 6: 8, 37: 39, 38: 40, 41: 43, 42: 44}


def with_cents(pattern: NumberFormat) -> NumberFormat | None:
    """The same for a part of an amount, which must not look like a whole one."""
    if isinstance(pattern, int):
        return _WITH_CENTS.get(pattern, pattern)
    if "0.0" in pattern:
        return pattern
    finer, count = re.subn(r"#,##0(?![,.0])", "#,##0.00", pattern)
    return finer if count else None
