"""What a workbook's second sheet says about the run."""

import json
from collections.abc import Iterator
from typing import Any

from evenfill._options import DECLARED
from evenfill._results.limits import Standings

_MEANINGS = {
    "budget": "the most that could be spent",
    "spent": "the sum of allocated_cost",
    "value": "the sum of value × allocation",
    "optimum": "the most value that the budget can buy, if any part of a row can be funded",
    "loss": "optimum − value",
    "price": "value per cost where the money runs out",
    "rows": "all that took part",
    "full": "rows that got their cap",
    "shared": "rows that got part of their cap",
    "left_out": "rows that got nothing",
    "skipped": "rows with a missing number",
    "instances": "sets of rows that each had a budget; the figures above are their totals",
    "failed": "instances that could not be solved",
    "proven": "whether no other whole units can do better",
    "could_buy_more": "whether the money left would pay for a row that got nothing",
}


def summary_blocks(record: dict[str, Any]) -> Iterator[list[list[Any]]]:
    """Small tables, each under its headings, from an output's record."""
    summary = record["summary"]
    yield [
        ["figure", "amount", "meaning"],
        *([n, summary[n], told] for n, told in _MEANINGS.items() if summary.get(n) is not None),
    ]
    if lines := record.get("limits"):
        limits = [line.cells() for line in Standings.stored(lines).lines]
        headings = ["limit" if name == "name" else name for name in limits[0]]
        yield [headings, *(list(cells.values()) for cells in limits)]
    settings = record["settings"] | {"version": record["version"]}
    yield [
        ["setting", "given as"],
        *([name, _as_text(given)] for name, given in settings.items() if _is_set(name, given)),
    ]


def _is_set(name: str, given: Any) -> bool:
    if name in DECLARED:
        return bool(given != DECLARED[name][1].default)
    return name != "limits" and given is not False and given not in (None, "")


def _as_text(given: Any) -> str:
    if isinstance(given, dict):
        parts = ((name, _as_text(own)) for name, own in given.items() if own is not None)
        return ", ".join(
            own if name in ("name", "expression") else f"{name} {own}" for name, own in parts
        )
    if isinstance(given, list):
        return ", ".join(map(_as_text, given))
    return given if isinstance(given, str) else json.dumps(given)
