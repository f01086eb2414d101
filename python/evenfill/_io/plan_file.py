"""The plan file: JSON with a format version and a checksum. `docs/plans.md` describes it."""

import hashlib
import json
from types import UnionType
from typing import Any

from evenfill._errors import InputError, first_line, shown
from evenfill._io.record import spelled
from evenfill._io.storage.paths import PathLike, local
from evenfill._io.storage.publish import check_writable, replacing
from evenfill._options import DECLARED, ROLES
from evenfill._results import FIGURES

FORMATS = (1, 2)
# What cuts have had since format 2.
_NEW_IN_CUTS = {"dearest": None, "changes": None, "prices": None}
_KIND = "evenfill plan"


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(
        json.dumps(content, sort_keys=True, separators=(",", ":")).encode()
    ).hexdigest()


def current(content: dict[str, Any]) -> dict[str, Any]:
    """A plan of any format, with all of today's fields."""
    return content | {"cuts": [cut and _NEW_IN_CUTS | cut for cut in content["cuts"]]}


def _in_oldest_format(content: dict[str, Any]) -> dict[str, Any]:
    """So that a service on an earlier version loads all plans that it can apply rightly."""
    new = {*ROLES, "limits", *(name for name, (_, option) in DECLARED.items() if option.since > 1)}
    cuts = content["cuts"]
    if new & content["settings"].keys() or any(cut and cut["dearest"] is not None for cut in cuts):
        return {"kind": _KIND, "format": 2} | content | {"format": 2}
    cuts = [cut and {name: cut[name] for name in cut if name not in _NEW_IN_CUTS} for cut in cuts]
    return {"kind": _KIND, "format": 1} | content | {"format": 1, "cuts": cuts}


def save(content: dict[str, Any], path: PathLike) -> None:
    """Write a plan, whole or not at all."""

    def refuse(item: object) -> None:
        raise InputError(
            f"a plan cannot store the expression {item}", "fit it with a column's name or SQL"
        )

    check_writable(path := local(path))
    whole = json.loads(json.dumps(spelled(_in_oldest_format(content)), default=refuse))
    lines = (
        f"  {json.dumps(name)}: {json.dumps(part)}"
        for name, part in (whole | {"sha256": _checksum(whole)}).items()
    )
    with replacing(path) as draft:
        draft.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="ascii")


def load(path: PathLike) -> dict[str, Any]:
    """Read a plan, if it is whole and of a known format."""
    try:
        content = json.loads(local(path).read_bytes())
    except OSError as error:
        raise InputError(
            f"the plan {path} cannot be read ({error.strerror})", "check the path"
        ) from error
    except (ValueError, RecursionError) as error:
        raise damaged(path, first_line(error)) from error
    if not isinstance(content, dict) or content.get("kind") != _KIND:
        raise InputError(f"{path} is not a plan", "give a file that evenfill fit wrote")
    if content.get("format") not in FORMATS:
        problem = f"the plan {path} has the format version {str(content.get('format'))[:20]}"
        raise InputError(
            problem, f"this evenfill reads versions up to {FORMATS[-1]}, so upgrade it or fit again"
        )
    if content.pop("sha256", None) != _checksum(content):
        raise damaged(path, "its checksum does not match")
    return content


def damaged(path: PathLike, why: str) -> InputError:
    """The error for a plan that cannot be trusted."""
    return InputError(f"the plan {path} is damaged ({why})", "restore it, or fit it again")


def floats(item: Any) -> Any:
    """Undoes `spelled`, for parts that hold no other text."""
    if isinstance(item, dict):
        return {name: floats(part) for name, part in item.items()}
    if isinstance(item, list | tuple):
        return tuple(floats(part) for part in item)
    return float(item) if isinstance(item, str) else item


def check_shape(content: dict[str, Any]) -> None:
    """Raise for parts of the wrong kind that would only be used when the plan is applied."""

    def expect(kinds: type | UnionType, *items: object) -> None:
        for item in items:
            if not isinstance(item, kinds):
                raise TypeError(f"{shown(item)} is out of place")

    own, summary = content["settings"], floats(content["summary"])
    rule = own["rule"]
    expect(int, *(summary[name] for name in FIGURES[:5]))
    expect(float, *(summary[name] for name in FIGURES[5:]))
    expect(int | None, summary.pop("instances"), summary.pop("failed"))
    expect(str | int | float, own["value"], own["cost"], own["cap"])
    expect(str | int | float | None, own.get("minimum"), own.get("weight"))
    expect(bool | None, *content.get("rounded", {}).values())
    expect(str | None, own["where"])
    for limit in own.get("limits", ()):
        expect(str | int | float, limit["amount"])
        expect(str | None, *(limit["per"] if isinstance(limit["per"], list) else [limit["per"]]))
    for columns in own["by"], own["key"], own.get("one_of"), rule.get("columns"):
        expect(str | None, *(columns if isinstance(columns, list) else [columns]))
    if rule["name"] in ("labels", "cells"):
        expect(list, rule["groups"], *rule["groups"])
        cells = (cell for column in rule["groups"] for cell in column)
        expect(str | None if rule["name"] == "labels" else float, *cells)
        expect(float, *floats(rule["ratios"] or []))
        expect(list | None, rule["ratios"])
        if len({len(column) for column in rule["groups"]}) > 1:
            raise ValueError("its groups' columns differ in length")
