"""The names that users' code can depend on, as mappings, so that additions do no harm."""

import inspect
import json
from pathlib import Path
from unittest import mock

import click
import polars as pl
from in_process import command
from made_up import SMALL, rows

import evenfill as ef

JOB = {"budget": "40%"}
# Users make these. The other classes' constructors are the library's own.
CONSTRUCTED = "Bands", "Cells", "InputError", "Labels", "Quantiles", "Smooth"
# These have no underscore, but are undocumented and serve only the library.
PLUMBING = {"Audit": {"of"}, "InputError": {"at", "changed", "from_polars", "within"}}


def _signature(function):
    """What `**options` takes is in `test_released_keywords.py`."""
    found, required = {}, []
    for i, (name, p) in enumerate(inspect.signature(function).parameters.items()):
        if p.kind != p.VAR_KEYWORD:
            place = "keyword" if p.kind == p.KEYWORD_ONLY else f"{p.kind.name.lower()} {i}"
            found[name] = place if p.default is p.empty else f"{place} = {p.default!r}"
            required += [name] if p.default is p.empty else []
    return {"parameters": found, "required": " ".join(sorted(required))}


def names():
    found = {}
    for prefix, module in ("", ef), ("expr.", ef.expr):
        for name in module.__all__:
            item = getattr(module, name)
            is_called = name in CONSTRUCTED or (callable(item) and not inspect.isclass(item))
            found[prefix + name] = _signature(item) if is_called else {}
    return found


def members():
    table = rows(SMALL)
    roles = table.select("value", "cost")
    result, plan = ef.allocate(*roles, **JOB, return_groups=True), ef.fit(table, **JOB)
    output, applied = plan.apply(table, return_summary=True)
    examples = [
        *(result, plan, plan.summary, applied, ef.audit(*roles, **JOB)),
        ef.allocate(*roles, **JOB, previous=result).change,
        ef.allocate_many(*roles, offsets=[0, SMALL], **JOB),
        ef.compare(output, output, key="id"),
        ef.tune(table, **JOB, noise=0.1, runs=2, tolerances=[0.1]),
        *(ef.Bands(), ef.Smooth(), ef.Labels("a"), ef.Cells("a", 1), ef.Quantiles(2)),
        ef.InputError("problem"),
    ]
    found = {}
    for example in examples:
        kind = type(example).__name__
        own = set(dir(example)) - set(dir(ValueError)) - PLUMBING.get(kind, set())
        public = sorted(name for name in own if name[0] != "_" or name == "_repr_html_")
        items = {name: getattr(example, name) for name in public}
        found[kind] = {n: _signature(x) if callable(x) else "field" for n, x in items.items()}
        bases = {name: getattr(ef, name) for name in ef.__all__} | {"ValueError": ValueError}
        found[kind]["is a"] = {
            name: True
            for name, base in bases.items()
            if inspect.isclass(base) and isinstance(example, base)
        }
    return found


def _flags(entry, context):
    found, required = {}, []
    parameters = entry.get_params(context)
    for i, p in enumerate(p for p in parameters if isinstance(p, click.Argument)):
        found[f"argument {i}"] = {"count": p.nargs}
    for p in (p for p in parameters if isinstance(p, click.Option)):
        traits = {"multiple": p.multiple, "switch": p.is_flag}
        traits |= {f"choice {choice}": True for choice in getattr(p.type, "choices", ())}
        found |= dict.fromkeys(sorted(p.opts), traits)
        required += [max(p.opts, key=len)] if p.required else []
    return found | {"required": " ".join(sorted(required))}


def commands():
    # The help does not show which flags repeat, so the command is caught as it starts.
    with mock.patch.object(click.Command, "main", autospec=True) as main:
        command()
    group = main.call_args.args[0]
    context = click.Context(group, **group.context_settings)
    entries = {name: group.get_command(context, name) for name in group.list_commands(context)}
    return {name: _flags(entry, context) for name, entry in ({"": group} | entries).items()}


def _schema(table):
    return {c.name: f"{i} {c.dtype}" for i, c in enumerate(table)}


def tables():
    table = rows(SMALL).select("id", "market", "value", "cost", spent="tier")
    output, summaries = ef.allocate_table(table, **JOB, return_summary=True)
    by = ef.allocate_table(table, **JOB, by=["market", "spent"], return_summary=True)[1]
    lists = table.group_by("market").agg("value", "cost")
    previews = []
    ef.allocate_dataset(table, None, **JOB, on_preview=previews.append)
    ef.allocate_dataset(table, "output.parquet", **JOB, by="market", summary="each.parquet")
    expressions = [ef.expr.allocate(**JOB), ef.expr.group_ratio()]
    found = {
        "output": output,
        "prefixed": ef.allocate_table(table, **JOB, prefix="new_"),
        "lists": ef.allocate_table(lists, **JOB),
        "file": pl.read_parquet("output.parquet"),
        "summaries": summaries,
        "summaries by": by,
        "summaries file": pl.read_parquet("each.parquet"),
        "preview": previews[0],
        "expressions": table.select(expressions),
        "expressions on lists": lists.select(expressions),
        "summary expression": table.select(ef.expr.summary(**JOB)).unnest("summary"),
        "curve": ef.curve([1], 1),
        "largest": ef.compare(output, ef.allocate_table(table, budget=1), key="id").largest,
        "tuning": ef.tune(table, **JOB, noise=0.1, runs=2, tolerances=[0.1]).table,
    }
    return {name: _schema(table) for name, table in found.items()}


def _shape(item):
    """The keys at every depth. A list stands for what its entries have between them."""
    if isinstance(item, list):
        return {key: part for entry in item for key, part in _shape(entry).items()}
    return {key: _shape(part) for key, part in item.items()} if isinstance(item, dict) else {}


def files():
    """The keys of each command's JSON are recorded with its figures, in `command_cases.py`."""
    jobs = {
        "bands": {"by": "market", "whole_units": True, "key": "id"},
        "smooth": {"rule": ef.Smooth(0.3)},
        "quantiles": {"rule": ef.Quantiles(3)},
        "labels": {"rule": ef.Labels("segment")},
        "cells": {"rule": ef.Cells("x", 9, [0, 1])},
    }
    found = {}
    for name, job in jobs.items():
        ef.fit(rows(SMALL), **JOB, **job).save("plan.json")
        plan = json.loads(Path("plan.json").read_text())
        found[f"plan of {name}"] = _shape(plan) | {key: plan[key] for key in ("kind", "format")}
        ef.allocate_dataset(rows(SMALL), "output.parquet", **JOB, **job)
        record = json.loads(pl.read_parquet_metadata("output.parquet")["evenfill"])
        found[f"metadata of {name}"] = record | {"version": type(record["version"]).__name__}
    return found


PARTS = {part.__name__: part for part in (names, members, commands, tables, files)}
