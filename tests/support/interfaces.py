"""One table through each interface that takes a single instance."""

import polars as pl

import evenfill as ef

NAMES = ["arrays", "many", "expr", "table", "lazy", "by", "stream", "dataset", "dataset_by"]


def allocation(name, rows, **options):
    """Each row's allocation. `key` and `previous` name columns. A dataset writes `out.parquet`."""
    if name in ("arrays", "many"):
        options |= {role: rows[options[role]] for role in ("key", "previous") if role in options}
        if name == "many":
            options["offsets"] = [0, rows.height]
        solve = ef.allocate if name == "arrays" else ef.allocate_many
        return solve(*rows["value", "cost", "cap"], **options).allocation
    if name in ("by", "stream", "dataset_by"):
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
        case _:
            ef.allocate_dataset(rows, "out.parquet", **options)
            output = pl.read_parquet("out.parquet")
    return output["allocation"].to_numpy()
