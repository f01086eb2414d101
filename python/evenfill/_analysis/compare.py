"""`compare`: what differs between two outputs."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl

from evenfill import _core
from evenfill._columns.numbers import Floats
from evenfill._columns.request import Keys, as_fields
from evenfill._display.text import aligned, as_table, figure
from evenfill._engine.backends.local import Local
from evenfill._engine.join import Join, Side
from evenfill._engine.shuffle import ROW
from evenfill._engine.spread import Spread
from evenfill._io.previous import GROUP, SPENT, UNITS, Previous, open_previous
from evenfill._quantities import read_count
from evenfill._results import Change

_ROOM = 3_000_000


@dataclass(slots=True, repr=False, eq=False)
class Comparison(Change):
    """A `Change`, with what each output spent and the rows whose spending moved most."""

    spent_old: float = field(kw_only=True)
    spent_new: float = field(kw_only=True)
    largest: pl.DataFrame = field(kw_only=True)
    """Of rows in both outputs: the keys, the `old` and `new` allocation, and money `gained`."""

    def to_dict(self) -> dict[str, Any]:
        """The figures and the largest moves, ready for JSON."""
        plain = self.largest.with_columns(
            (~(pl.selectors.numeric() | pl.selectors.boolean()) | pl.selectors.decimal()).cast(
                pl.String
            )
        )
        return Change.to_dict(self) | {
            "spent_old": self.spent_old,
            "spent_new": self.spent_new,
            "largest": plain.fill_nan(None).to_dicts(),
        }

    def __repr__(self) -> str:
        lines = self.lines(self.spent_new)
        spent = f"{figure(self.spent_old)} before, {figure(self.spent_new)} now"
        lead = {name: lines[name] for name in ("taken", "switched") if name in lines}
        text = aligned(lead | {"rows": lines["previous"], "spent": spent, "moved": lines["moved"]})
        if self.largest.is_empty():
            return text
        return f"{text}\n\nThe largest moves of rows in both runs:\n{as_table(self.largest)}"


def compare(old: Any, new: Any, *, key: Keys, top: int = 10, prefix: str = "") -> Comparison:
    """What changed between two outputs of any size, given as tables or paths.

    Outputs tell neither budgets nor caps, so for `taken` all that `new` spent is one budget, and
    what a lower cap took counts.

    Args:
        key: The columns that tell rows apart, those of `by` included.
        top: How many of the largest moves to list.
        prefix: The added columns' prefix, where an output has several sets of them.
    """
    fields, top = as_fields("key", key), read_count("top", top, 0)
    names = [f if isinstance(f, str) else f"key_{i}" for i, f in enumerate(fields)]
    movement, totals = _core.Movement(), [_core.Movement(), _core.Movement()]
    holding = _core.Holding()
    matched = added = gone = kept = 0
    with (
        open_previous(old, fields, prefix, needs="allocated_cost", name="the old output") as before,
        open_previous(new, fields, prefix, needs="allocated_cost", name="the new output") as after,
        Local() as executor,
    ):
        # Any of several keys may be of `by`, where null names an instance.
        scope, moves = len(fields) if fields[1:] else 0, []
        sides = [
            Side(Spread(executor, output, output.rebuild), Previous.frame, name)
            for output, name in ((before, "old"), (after, "new"))
        ]
        known = before.known & after.known
        join = Join(sides, len(fields), scope, _ROOM)
        for left, right in join.map(lambda *frames: frames):
            pairs = left.join(
                right, join.keys, "full", suffix=" now", coalesce=True, nulls_equal=True
            )
            spent = _both(pairs, SPENT)
            movement.add(*spent)
            for total, cells in zip(totals, spent, strict=True):
                total.add(0 * cells, cells)
            gone += pairs[f"{ROW} now"].null_count()
            added += pairs[ROW].null_count()
            stayed = pairs.drop_nulls([ROW, f"{ROW} now"])
            matched += stayed.height
            kept += _kept(stayed) if "previous" in known else 0
            _hold(holding, stayed)
            moves.append(_largest(_moves(stayed, join.keys), join.keys, top))
    ours = {"old", "new", "gained"}
    largest = _largest(pl.concat(moves), join.keys, top).rename(
        {
            own: f"key_{name}" if name in ours else name
            for own, name in zip(join.keys, names, strict=True)
        }
    )
    spent_old, spent_new = (rises - falls for rises, falls, *_ in (t.totals() for t in totals))
    parts, switched = holding.totals([spent_new])
    return Comparison(
        matched,
        added,
        gone,
        kept,
        *movement.totals(),
        taken=math.fsum(parts) if "held" in known else None,
        switched=switched if "held" in known else None,
        spent_old=spent_old,
        spent_new=spent_new,
        largest=largest,
    )


def _both(pairs: pl.DataFrame, name: str) -> tuple[Floats, Floats]:
    """A column in the old output and in the new, with NaN for null."""
    return pairs[name].to_numpy(), pairs[f"{name} now"].to_numpy()


def _kept(stayed: pl.DataFrame) -> int:
    old, new = _both(stayed, GROUP)
    # A row of an instance that failed has no group either, but it had no run to keep one from.
    in_none = np.isnan(old) & np.isnan(new) & ~np.isnan(stayed[UNITS].to_numpy())
    return int(np.count_nonzero((old == new) | in_none))


def _hold(holding: _core.Holding, stayed: pl.DataFrame) -> None:
    # Units are priced at today's cost, so that a price cut takes nothing. A row that now gets
    # nothing shows only its old cost.
    old, new = (pl.col(SPENT + day) / pl.col(UNITS + day) for day in ("", " now"))
    cost = stayed.select(pl.when(pl.col(f"{UNITS} now") > 0).then(new).otherwise(old)).to_series()
    held, units = _both(stayed, UNITS)
    holding.add((cost.to_numpy(), math.inf, held, False), units, None)


def _moves(stayed: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    gained = pl.Series("gained", _core.gains(*_both(stayed, SPENT)))
    return stayed.select(*keys, old=UNITS, new=f"{UNITS} now", gained=gained)


def _largest(moves: pl.DataFrame, keys: list[str], top: int) -> pl.DataFrame:
    order = [-pl.col("gained").abs(), *map(pl.col, keys)]
    return moves.lazy().filter(pl.col("gained") != 0).sort(order).head(top).collect()
