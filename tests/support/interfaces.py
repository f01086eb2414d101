"""One table through each interface that takes a single instance."""

import polars as pl

import clusters
import evenfill as ef

MATCHING = ["table", "lazy", "by", "dataset", "dataset_by", "cluster", "cluster_by"]
"""These match an earlier table by key."""
PLANS = ["plan", "plan_by"]
"""These see one row at a time, so they take no `previous`."""
NAMES = ["arrays", "many", "expr", "lists", "stream", *MATCHING, *PLANS]


def allocation(name, rows, **options):
    """Each row's allocation. Roles such as `key` name columns. Outputs are called `out`."""
    if name in ("arrays", "many"):
        roles = "key", "previous", "minimum", "weight", "one_of"
        options |= {r: rows[options[r]] for r in roles if isinstance(options.get(r), str)}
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
