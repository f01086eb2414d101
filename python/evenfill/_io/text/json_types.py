"""JSON keys whose values fit no one type. They become text, so that nothing of them is lost."""

import json
from collections.abc import Collection, Iterable
from typing import IO, Any

import polars as pl

from evenfill._columns.table import column

_MIXED = "mixed"
# An integer is "long" if a float would round it, and "huge" if it does not fit 64 bits.
_WIDER = {frozenset(pair): pair[1] for pair in [("int", "float"), ("int", "long")]}
_WIDER |= {frozenset(pair): "huge" for pair in [("int", "huge"), ("long", "huge")]}


def may_be_mixed(source: str, schema: pl.Schema) -> bool:
    """Whether Polars may alter a value to fit `schema`. That is far quicker than a survey."""
    doubts = []
    for name, dtype in schema.items():
        text = column(name)
        size = text.cast(pl.Float64, strict=False).abs()
        if dtype.is_nested():
            doubt = ~text.str.contains(r"^[\[{]") | text.str.contains(r"[ \[,]-?\d{16}|\de\+?\d\d")
        elif dtype == pl.String:
            doubt = text.str.contains(r"^[\[{]") | (size >= 2.0**63)
        elif dtype.is_numeric():
            doubt = (text.is_not_null() & size.is_null()) | (size >= 2.0**53) & dtype.is_float()
        else:
            continue
        doubts.append(doubt.any())
    texts = pl.scan_ndjson(source, schema=dict.fromkeys(schema, pl.String))
    return bool(doubts) and any(texts.select(doubts).collect(engine="streaming").row(0))


def mixed_keys(rows: Iterable[dict[str, Any]], schema: pl.Schema) -> set[str]:
    """`schema` has the types that Polars found, if it found any."""
    shapes: dict[str, Any] = {}
    for row in rows:
        for key, value in row.items():
            shapes[key] = _widened(shapes.get(key), value)
    whole = {name for name, dtype in schema.items() if dtype.is_integer()}
    return {
        key
        for key, shape in shapes.items()
        if not _fits(shape) and not (shape == "huge" and key in whole)
    }


def write_as_text(rows: Iterable[dict[str, Any]], keys: Collection[str], target: IO[str]) -> None:
    """The rows, with the values of `keys` as strings of their JSON."""
    for row in rows:
        for key in row.keys() & keys:
            if not isinstance(row[key], str | None):
                row[key] = json.dumps(row[key], ensure_ascii=False, separators=(",", ":"))
        target.write(json.dumps(row) + "\n")


def _widened(shape: Any, value: Any) -> Any:
    """A shape is None, a scalar's kind, a list of one shape, or a dictionary of shapes."""
    if value is None or shape == _MIXED:
        return shape
    if isinstance(value, dict) and isinstance(shape, dict | None):
        shape = shape or {}
        for key, inner in value.items():
            shape[key] = _widened(shape.get(key), inner)
        return shape
    if isinstance(value, list) and isinstance(shape, list | None):
        shape = shape or [None]
        for inner in value:
            shape[0] = _widened(shape[0], inner)
        return shape
    if isinstance(value, dict | list) or isinstance(shape, dict | list):
        return _MIXED
    kind = type(value).__name__
    if kind == "int" and abs(value) > 2**53:
        kind = "long" if abs(value) < 2**63 else "huge"
    return kind if shape in (None, kind) else _WIDER.get(frozenset((shape, kind)), _MIXED)


def _fits(shape: Any) -> bool:
    if isinstance(shape, dict | list):
        return all(map(_fits, shape.values() if isinstance(shape, dict) else shape))
    return shape not in (_MIXED, "huge")
