"""Which Polars columns count as numbers."""

from collections.abc import Callable

import polars as pl

from evenfill._errors import InputError, shown


def check_numeric(
    label: str,
    frame: pl.LazyFrame,
    column: pl.Expr,
    place: Callable[[int], str] = "row {}".format,
    cast: str = "",
) -> None:
    """Raise unless `column` can be widened to float64. Text is never taken for numbers.

    `cast` is the remedy for text that spells numbers throughout.
    """
    selected = frame.select(column.alias("cell"))
    dtype = selected.collect_schema()["cell"]
    if dtype.is_numeric() or dtype in (pl.Boolean, pl.Null):
        return
    remedy = "choose a column of numbers, or cast this one"
    if dtype == pl.String:
        cell = pl.col("cell")
        is_text = cell.is_not_null() & cell.cast(pl.Float64, strict=False).is_null()
        for row, content in selected.with_row_index().filter(is_text).head(1).collect().rows():
            raise InputError(f"{label} is the text {shown(content)} at {place(row)}", remedy)
        remedy = cast or remedy
    raise InputError(f"{label} has the type {dtype}, which is not a number", remedy)
