"""A JSON array of objects, rewritten as JSON Lines without holding it in memory."""

import json
import re
from typing import IO

from evenfill._errors import InputError
from evenfill._io.text.decoding import LONGEST_LINE

_GAP = re.compile(r"[ \t\r\n]*")


class _Window:
    """Text with at least the longest object's worth of it at hand."""

    def __init__(self, file: IO[str]) -> None:
        self._file, self.text, self.at, self._has_more = file, "", 0, True

    def next_sign(self) -> str:
        """Move on to the next character that is no space. At the end there is none."""
        while True:
            if gap := _GAP.match(self.text, self.at):
                self.at = gap.end()
            if not self._has_more or len(self.text) - self.at > LONGEST_LINE:
                return self.text[self.at : self.at + 1]
            more = self._file.read(LONGEST_LINE)
            self.text, self.at, self._has_more = self.text[self.at :] + more, 0, bool(more)

    def take(self, sign: str) -> bool:
        """Pass `sign`, if that comes next."""
        is_next = self.next_sign() == sign
        self.at += is_next
        return is_next


def write_lines(file: IO[str], target: IO[str], path: str) -> None:
    """Each object keeps its spelling, and item N becomes line N."""
    window, decoder, count = _Window(file), json.JSONDecoder(parse_constant=int), 0
    window.take("[")
    while not window.take("]"):
        if count and not window.take(","):
            problem = f"{path} has neither a comma nor a closing bracket after item {count}"
            raise InputError(problem, "it is damaged or cut short; export it again")
        count += 1
        try:
            if window.next_sign() != "{":
                raise ValueError
            end = decoder.raw_decode(window.text, window.at)[1]
        except (ValueError, RecursionError):
            problem = f"item {count} of {path} is not a JSON object of at most 1 MiB"
            raise InputError(problem, "write an array with one object for each row") from None
        target.write(window.text[window.at : end].replace("\n", " ").replace("\r", " ") + "\n")
        window.at = end
    if window.next_sign():
        raise InputError(f"{path} goes on after its array", "write one array of objects")
