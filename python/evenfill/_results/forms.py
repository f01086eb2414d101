"""The forms that all results take: JSON, and a card in a notebook."""

import math
from dataclasses import fields
from typing import Any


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


def card(lines: dict[str, str], *counts: int) -> str:
    """HTML. Its code is loaded late, to keep the import quick."""
    from evenfill._display import notebook

    return notebook.card(lines, counts)
