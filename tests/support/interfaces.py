"""One table through each interface that takes a single instance."""

import polars as pl

import clusters
import evenfill as ef

MATCHING = ["table", "lazy", "by", "dataset", "dataset_by", "cluster", "cluster_by"]
"""These match an earlier table by key."""
PLANS = ["plan", "plan_by"]
"""These see one row at a time, so they take no `previous`."""
NAMES = ["arrays", "many", "expr", "lists", "stream", *MATCHING, *PLANS]


def in_arrays(rows, options):
    """The same options, with arrays where they name columns."""

    def cells(part):
        if isinstance(part, list):
            return [rows[column] for column in part]
        if isinstance(part, str) and not part.endswith("%"):
            return rows.select(pl.sql_expr(part)).to_series()
        return part

    roles = options.keys() & {"key", "previous", "minimum", "weight", "one_of"}
    found = options | {r: rows[options[r]] for r in roles if isinstance(options[r], str)}
    if "limits" in options:
        found["limits"] = [
            ef.Limit(**{n: part if n == "name" else cells(part) for n, part in vars(own).items()})
            for own in options["limits"]
        ]
    if "blend" in options and "previous" in options:
        found["previous"] = {n: rows[f"old_{n}"] for n in ("allocation", "group_ratio", "estimate")}
    return found


def allocation(name, rows, **options):
    """Each row's allocation. Roles such as `key` name columns. Outputs are called `out`."""
    if name in ("arrays", "many"):
        options = in_arrays(rows, options)
        if name == "many":
            options["offsets"] = [0, rows.height]
        solve = ef.allocate if name == "arrays" else ef.allocate_many
        return solve(*rows["value", "cost", "cap"], **options).allocation
    if name == "stream" or name.endswith("by"):
        rows, options["by"] = rows.with_columns(market=0), "market"
    match name:
        case "expr":
            output = rows.select(ef.expr.allocate("value", "cost", "cap", **options))
        case "table" | "by":
            output = ef.allocate_table(rows, **options)
        case "lazy":
            output = ef.allocate_table(rows.lazy(), **options).collect()
        case "stream":
            batches = rows.to_arrow().to_batches(rows.height // 3 + 1)
            output = pl.from_arrow(ef.stream(batches, **options).read_all())
        case "lists":
            lists = ef.allocate_table(rows.select(pl.all().implode()), **options)
            return lists["allocation"][0].to_numpy()
        case "plan" | "plan_by":
            ef.fit(rows, **options).save("plan.json")
            output = ef.Plan.load("plan.json").apply(rows)
        case "cluster" | "cluster_by":
            clusters.write(rows)
            ef.allocate_dataset("in", "out/", cluster=clusters.client(), **options)
            output = clusters.read("out")
        case "dataset" | "dataset_by":
            ef.allocate_dataset(rows, "out.parquet", **options)
            output = pl.read_parquet("out.parquet")
    return output["allocation"].to_numpy()
