"""The forms that all results take: JSON, text, and a card in a notebook."""

import math
from dataclasses import fields
from typing import Any

from evenfill._display.text import aligned


def plain(result: Any, kind: Any, omit_none: bool = False) -> dict[str, Any]:
    """The public fields that `result` has as a `kind`. A float that JSON lacks is None."""
    found: dict[str, Any] = {}
    for name in (each.name for each in fields(kind) if not each.name.startswith("_")):
        item = getattr(result, name)
        if hasattr(item, "to_dict"):
            found[name] = item.to_dict()
        elif item is not None or not omit_none:
            found[name] = None if isinstance(item, float) and not math.isfinite(item) else item
    return found


class Shown:
    """A result that prints its `lines`."""

    __slots__ = ()

    def lines(self) -> dict[str, str]:
        """The figures in words, by heading."""
        raise NotImplementedError

    def _all_lines(self) -> dict[str, str]:
        return self.lines()

    def __repr__(self) -> str:
        return aligned(self._all_lines())

    def _repr_html_(self) -> str:
        # Loaded late, to keep the import quick.
        from evenfill._display.notebook import card

        counts = (getattr(self, name, 0) for name in ("full", "shared", "left_out"))
        return card(self._all_lines(), list(counts))
