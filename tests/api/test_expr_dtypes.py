"""No Polars type ends the process or panics. An abort would end pytest, so a child tries them."""

import subprocess
import sys

CHILD = """
import polars as pl
import evenfill as ef

numbers = pl.Series([3, 1, 3])
text = numbers.cast(pl.String)
casts = [
    pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.Int128, pl.UInt8, pl.UInt16, pl.UInt32, pl.UInt64,
    pl.UInt128, pl.Float16, pl.Float32, pl.Float64, pl.Decimal(38, 2), pl.Boolean, pl.Date,
    pl.Time, pl.Datetime("us"), pl.Datetime("ns", "UTC"), pl.Duration("ms"),
]
columns = [numbers.cast(dtype) for dtype in casts]
columns += [text.cast(t) for t in (pl.String, pl.Binary, pl.Categorical, pl.Enum(["1", "3"]))]
columns += [pl.Series([None] * 3), pl.Series([{"a": 1}] * 3), pl.Series([{}] * 3)]
columns += [pl.Series([[[1]]] * 3), pl.Series([[]] * 3)]
columns += [column.reshape((3, 1)) for column in (numbers, text)]
columns += [c.to_frame("c").select(pl.concat_list("c"))["c"] for c in columns[:24]]
columns += [numbers.ext.to(pl.Extension("tests.unit", pl.Int64))]
columns += [pl.Series([object()] * 3, dtype=pl.Object)]
for column in columns:
    for role, expression in {
        "value": ef.expr.allocate("c", 1, budget=1),
        "label": ef.expr.allocate("n", 1, budget=1, rule=ef.Labels("c")),
        "budget": ef.expr.allocate("n", 1, budget=pl.col("c").first()),
    }.items():
        print(role, column.dtype, end=": ", flush=True)
        try:
            print(pl.DataFrame({"c": column, "n": numbers}).select(expression).rows())
        except (pl.exceptions.PolarsError, ef.InputError) as error:
            print("refused", str(error).splitlines()[0])
        except pl.exceptions.PanicException:
            print("panicked")
"""


def test_every_dtype_gives_a_result_or_an_error():
    child = subprocess.run([sys.executable, "-c", CHILD], capture_output=True, text=True)
    lines = child.stdout.splitlines()
    assert child.returncode == 0, (lines[-1:], child.stderr)
    assert [line for line in lines if "panic" in line] == []
    for case in ("value UInt8", "value Float16", "label String", "label Categorical", "label Date"):
        assert f"{case}: [(0.5,), (0.0,), (0.5,)]" in lines
    assert any(line.startswith("value Binary: refused") for line in lines)
