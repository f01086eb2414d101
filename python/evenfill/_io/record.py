"""What a Parquet output says about how it was made."""

import json
import math
from typing import Any

import numpy as np

from evenfill import _core
from evenfill._columns.job import Job
from evenfill._columns.limits import limit_numbers
from evenfill._columns.terms import own_spelling
from evenfill._errors import InputError
from evenfill._limits import Limit
from evenfill._quantities import is_percentage
from evenfill._results import Summary
from evenfill._rules import Cells, Labels, Quantiles

KEY = "evenfill"
FORMAT = 1
# Each part of a folder has the record, so it must stay small.
_MOST_LINES = 5000


def _describe_rule(job: Job) -> dict[str, Any]:
    """A job's rule by its name and its numbers."""
    rule = job.settings.rule
    name, schema = {"name": type(rule).__name__.lower()}, job.table.schema
    if isinstance(rule, Labels):
        return name | {"columns": own_spelling(rule.labels, schema)}
    if isinstance(rule, Cells):
        return name | {
            "columns": own_spelling(rule.attributes, schema),
            "radius": list(rule.radius),
        }
    if isinstance(rule, Quantiles):
        return name | {"groups": rule.groups, "size": rule.size}
    return name | {"tolerance": rule.tolerance}


def _describe_limit(limit: Limit, job: Job) -> dict[str, Any]:
    """Amounts that were written as text are stored as they were read."""
    own = {name: own_spelling(part, job.table.schema) for name, part in vars(limit).items()}
    numbers = limit_numbers([limit], job.table.schema.__contains__, job.request.decimal)
    read = {role.split()[0]: part for role, part in numbers if isinstance(part, float)}
    return (
        own
        | {name: read[name] for name in read if not is_percentage(own[name])}
        | {"name": limit.name}
    )


def describe(job: Job) -> dict[str, Any]:
    """A job's settings."""
    options = job.settings.recorded()
    if job.request.limits:
        options["limits"] = [_describe_limit(limit, job) for limit in job.request.limits]
    return dict(job.fields) | options | {"prefix": job.request.prefix, "rule": _describe_rule(job)}


def _describe_budget(job: Job) -> dict[str, Any] | None:
    """None for a mapping, which may be vast."""
    if job.budget is not None:
        return {"amount": job.budget[0], "is_part": job.budget[1]}
    if job.budgets is not None:
        return None
    return {"column": own_spelling(job.request.budget, job.table.schema)}


def spelled(item: Any) -> Any:
    """`item` with text for the floats that JSON lacks."""
    if isinstance(item, dict):
        return {name: spelled(part) for name, part in item.items()}
    if isinstance(item, list | tuple):
        return [spelled(part) for part in item]
    item = item.item() if isinstance(item, np.generic) else item
    return str(item) if isinstance(item, float) and not math.isfinite(item) else item


def record(job: Job, summary: Summary | None = None, by_plan: bool = False) -> dict[str, str]:
    """The metadata for a job's output."""
    settings = spelled(describe(job) | {"previous": job.settings.has_previous, "plan": by_plan})
    content: dict[str, Any] = {
        "format": FORMAT,
        "version": _core.VERSION,
        "settings": settings,
        "summary": summary and summary.to_dict(),
        "budget": None if by_plan else spelled(_describe_budget(job)),
    }
    if summary is not None and summary._limits is not None:
        lines = summary._limits.lines
        content["summary"] = {
            name: own for name, own in summary.to_dict().items() if name != "limits"
        }
        content["limits"] = spelled(lines) if len(lines) <= _MOST_LINES else None
    return {KEY: json.dumps(content, default=lambda expr: {"expression": str(expr)})}


def read_record(metadata: dict[str, str]) -> dict[str, Any] | None:
    """The record in a file's metadata, if it has one. A later format is refused."""
    try:
        content = json.loads(metadata[KEY])
        version = content["format"]
    except (KeyError, TypeError, ValueError):
        return None
    if version != FORMAT:
        raise InputError(
            f"the file has the format version {version!r}", "upgrade evenfill to read it"
        )
    return dict(content)
