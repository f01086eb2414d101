"""One job through each interface. A job is the arguments of `allocate_table`.

Each way gives the facts that its interface shows. Facts of one name must agree between ways.
"""

from functools import partial

import pandas as pd
import polars as pl
import pyarrow as pa
from pins import ADDED, AMOUNTS, columns, digest, figures

import evenfill as ef

# It leaves room for 256 rows, so larger inputs take many passes.
CRAMPED = "100kB"


def without(job, *names):
    return {name: option for name, option in job.items() if name not in names}


def _roles(job):
    return [job.get(role, role) for role in ("value", "cost", "cap")]


def _cells(rows, names):
    return rows[names] if isinstance(names, str) else rows.select(names).rows()


def _together(rows, job):
    """Each instance's rows together, in order of first appearance; and the way back."""
    first = pl.col("row").min().over(job["by"]) if "by" in job else pl.lit(0)
    rows = rows.with_row_index("row").with_columns(first=first).sort("first", "row")
    return rows, rows["row"].arg_sort().to_numpy()


def as_arrays(rows, job):
    options = without(job, "value", "cost", "cap", "by", "prefix")
    match job.get("rule"):
        case ef.Labels() as rule:
            options["rule"] = ef.Labels(_cells(rows, rule.labels), rule.ratio)
        case ef.Cells() as rule:
            points = rows.select(rule.attributes).to_numpy()
            options["rule"] = ef.Cells(points, rule.radius, rule.representatives, rule.ratio)
    for name in {"key", "previous"} & set(job):
        options[name] = _cells(rows, job[name])
    return [rows[name].to_numpy() for name in _roles(job)], options


def _table_facts(output, summaries, job):
    failed = summaries["error"].is_not_null().arg_true().to_list()
    return columns(output, job.get("prefix", "")) | figures(summaries) | {"failed": failed}


def arrays(rows, job):
    roles, options = as_arrays(rows, job)
    result = ef.allocate(*roles, **options, return_groups=True)
    facts = {"allocation": digest(result.allocation), "group_ratio": digest(result.group_ratio)}
    return facts | figures(result) | {"result": result.to_dict()}


def bare_arrays(rows, job):
    """Without group ratios the core can take a shorter path."""
    roles, options = as_arrays(rows, job)
    result = ef.allocate(*roles, **options, threads=1)
    return {"allocation": digest(result.allocation)} | figures(result)


def many(rows, job):
    rows, back = _together(rows, job)
    starts = rows["first"].is_first_distinct().arg_true().to_list()
    roles, options = as_arrays(rows, job)
    if job["budget"] == "funds":
        options["budget"] = rows["funds"].gather(starts)
    result = ef.allocate_many(*roles, offsets=[*starts, len(rows)], **options, return_groups=True)
    facts = {name: digest(getattr(result, name)[back]) for name in ("allocation", "group_ratio")}
    return facts | figures(result) | {"failed": sorted(result.errors)}


def audit(rows, job):
    roles, options = as_arrays(rows, job)
    return {"audit": ef.audit(*roles, **options).to_dict()}


def curve(rows, job):
    roles, options = as_arrays(rows, without(job, "budget"))
    points = ef.curve(*roles, **options), ef.curve(*roles, **options, budgets=[0, 7.5, "1k", "9%"])
    return {"curve": {name: digest(pl.concat(points)[name]) for name in points[0].columns}}


def expressions(rows, job):
    roles, options = _roles(job), without(job, "value", "cost", "cap", "by", "prefix")
    added = [
        ef.expr.allocate(*roles, **options),
        ef.expr.group_ratio(*roles, **without(options, "budget")),
    ]
    summary = ef.expr.summary(*roles, **options)
    if "by" in job:
        output = rows.select(expression.over(job["by"]) for expression in added)
        summaries = rows.group_by(job["by"], maintain_order=True).agg(summary)
    else:
        output, summaries = rows.select(added), rows.select(summary)
    facts = {column.name: digest(column) for column in output}
    return facts | figures(summaries["summary"].struct.unnest(), AMOUNTS[1:])


def _as_lists(rows, job):
    rows, back = _together(rows, job)
    items = pl.exclude("funds", job["by"])
    return rows.group_by(job["by"], maintain_order=True).agg(items, pl.first("funds")), back


def _flat(output, back):
    return pl.DataFrame(
        [pl.Series(c.name, [x for cells in c for x in cells], pl.Float64)[back] for c in output]
    )


def expressions_on_lists(rows, job):
    lists, back = _as_lists(rows, job)
    roles, options = _roles(job), without(job, "value", "cost", "cap", "by", "prefix")
    output = lists.select(
        ef.expr.allocate(*roles, **options),
        ef.expr.group_ratio(*roles, **without(options, "budget")),
    )
    return {column.name: digest(column) for column in _flat(output, back)}


def lists(rows, job):
    lists, back = _as_lists(rows, job)
    output, summaries = ef.allocate_table(lists, **without(job, "by"), return_summary=True)
    added = output.select(job.get("prefix", "") + name for name in ADDED)
    return _table_facts(_flat(added, back), summaries, job)


def table(rows, job):
    return _table_facts(*ef.allocate_table(rows, **job, return_summary=True), job)


def lazy(rows, job):
    frames = ef.allocate_table(rows.lazy(), **job, return_summary=True)
    return _table_facts(*(frame.collect() for frame in frames), job)


def pandas(rows, job):
    frames = ef.allocate_table(rows.to_pandas(), **job, return_summary=True)
    return _table_facts(*map(pl.from_pandas, frames), job)


def arrow(rows, job):
    tables = ef.allocate_table(rows.to_arrow(), **job, return_summary=True)
    return _table_facts(*map(pl.from_arrow, tables), job)


def stream(rows, job):
    rows, back = _together(rows, job)
    batches, summaries = rows.to_arrow().to_batches(max_chunksize=len(rows) // 3 + 1), []
    output = ef.stream(batches, **job, on_summary=summaries.append).read_all()
    summaries = pl.from_arrow(pa.concat_tables(summaries))
    return _table_facts(pl.from_arrow(output)[back], summaries, job)


def read_output(path):
    if path.endswith("/"):
        return pl.read_parquet(path + "**/*.parquet")
    match path.removesuffix(".gz").rpartition(".")[2]:
        case "csv" | "tsv" as ending:
            return pl.read_csv(path, separator="," if ending == "csv" else "\t", infer_schema=False)
        case "jsonl":
            return pl.read_ndjson(path, infer_schema_length=None)
        case "xlsx":
            return pl.from_pandas(pd.read_excel(path, engine="calamine"))
        case "arrow":
            return pl.from_arrow(pa.ipc.open_file(pa.OSFile(path)).read_all())
        case "arrows":
            return pl.read_ipc_stream(path)
    return pl.read_parquet(path)


def dataset(rows, job, output="output.parquet", **more):
    rows.write_parquet("rows.parquet", row_group_size=max(len(rows) // 3, 1))
    if "by" not in job:
        summary = ef.allocate_dataset("rows.parquet", output, **job, **more)
        facts = columns(read_output(output), job.get("prefix", "")) | figures(summary)
        return facts | {"summary": summary.to_dict()}
    summary = ef.allocate_dataset("rows.parquet", output, **job, **more, summary="each.parquet")
    facts = _table_facts(read_output(output), pl.read_parquet("each.parquet"), job)
    return facts | {"summary": summary.to_dict()}


cramped = partial(dataset, memory_limit=CRAMPED)


def dataset_audit(rows, job):
    summary = ef.allocate_dataset(rows, None, **job, audit=True, memory_limit=CRAMPED)
    return {"audit": summary.audit.to_dict()}


def plan(rows, job):
    ef.fit(rows, **job).save("plan.json")
    loaded = ef.Plan.load("plan.json")
    output, applied = loaded.apply(rows, return_summary=True)
    facts = {"summary": loaded.summary.to_dict(), "applied": applied.to_dict()}
    return columns(output, job.get("prefix", "")) | facts


def plan_on_files(rows, job):
    rows.write_parquet("rows.parquet")
    fitted = ef.fit("rows.parquet", **job, memory_limit=CRAMPED)
    applied = fitted.apply_dataset("rows.parquet", "output.parquet")
    output = pl.read_parquet("output.parquet")
    return columns(output, job.get("prefix", "")) | {"applied": applied.to_dict()}
