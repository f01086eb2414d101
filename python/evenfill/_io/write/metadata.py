"""A Parquet input's metadata, brought up to date for an output that has more columns.

Some readers take the list of columns from there, and would not see those that it lacks.
"""

import base64
import io
import json
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import polars as pl
import pyarrow as pa

from evenfill._io.read.parquet import Survey
from evenfill._io.read.parquet_file import HIDDEN_SCHEMA

ARROW = b"ARROW:schema"
_SPARK = b"org.apache.spark.sql.parquet.row.metadata"
# These describe the columns too, and their readers do without them.
_OUTDATED = {b"parquet.avro.schema", b"avro.schema", b"iceberg.schema", b"writer.model.name"}
_OUTDATED |= {ARROW, HIDDEN_SCHEMA}
_SPARK_TYPES = {pa.float64(): "double", pa.int64(): "long", pa.date32(): "date"}
_PANDAS_TYPES = {
    pa.float64(): ("float64",) * 2,
    pa.int64(): ("int64",) * 2,
    pa.date32(): ("date", "object"),
}


def carried(survey: Survey, schema: pa.Schema) -> dict[bytes, bytes]:
    """For an output of `schema`. What only some of the files say is left out."""
    updates: dict[bytes, Callable[[Any], object]] = {
        b"pandas": lambda own: _update_pandas(own, schema),
        _SPARK: lambda own: _update_spark(own, schema),
        b"geo": lambda own: _update_geo(own) if b"geo" in survey.differing else None,
    }
    left_out = _OUTDATED | survey.differing | set(updates)
    found = {key: text for key, text in survey.metadata.items() if key not in left_out}
    for key, update in updates.items():
        with suppress(LookupError, TypeError, ValueError, AttributeError):
            update(own := json.loads(survey.metadata[key]))
            found[key] = json.dumps(own).encode()
    return found


def with_arrow_schema(
    metadata: dict[bytes, bytes], survey: Survey, added: pa.Schema
) -> dict[bytes, bytes]:
    """With the input's Arrow schema, if it has one, and the `added` columns in it."""
    if survey.polars_schema is not None:
        empty = pl.DataFrame(schema=survey.polars_schema).hstack(pl.DataFrame(added.empty_table()))
        empty.write_parquet(file := io.BytesIO())
        file.seek(0)
        return metadata | {ARROW: pl.read_parquet_metadata(file)[ARROW.decode()].encode()}
    if (stored := survey.metadata.get(ARROW)) is None:
        return metadata
    own = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(stored)))
    return metadata | {ARROW: base64.b64encode(pa.schema([*own, *added], metadata).serialize())}


def _update_pandas(own: Any, schema: pa.Schema) -> None:
    listed = {column.get("field_name", column["name"]) for column in own["columns"]}
    for i, index in enumerate(own["index_columns"]):
        # A range with a name has become a column.
        if isinstance(index, dict) and (name := str(index["name"])) in set(schema.names) - listed:
            own["index_columns"][i] = name
    for field in (field for field in schema if field.name not in listed):
        kind, numpy = _PANDAS_TYPES.get(field.type, ("unicode", "object"))
        names = {"name": field.name, "field_name": field.name}
        own["columns"].append(names | {"pandas_type": kind, "numpy_type": numpy, "metadata": None})
    # pandas would make the added columns' names numbers like the others.
    for level in own.get("column_indexes", [])[:1]:
        if level["pandas_type"] != "unicode":
            level.update(pandas_type="unicode", numpy_type="object")


def _update_spark(own: Any, schema: pa.Schema) -> None:
    listed = {field["name"] for field in own["fields"]}
    for field in (field for field in schema if field.name not in listed):
        kind = _SPARK_TYPES.get(field.type, "string")
        own["fields"].append({"name": field.name, "type": kind, "nullable": True, "metadata": {}})


def _update_geo(own: Any) -> None:
    for column in own["columns"].values():
        column.pop("bbox", None)
        column["geometry_types"] = []
