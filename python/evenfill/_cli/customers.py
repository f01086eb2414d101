"""Made-up data for `evenfill demo`: a shop decides who gets discount coupons."""

import numpy as np
import polars as pl

_MARKETS = {"north": 0.34, "south": 0.27, "east": 0.22, "west": 0.17}


def customers(rows: int, seed: int = 0) -> pl.DataFrame:
    """One row per customer: predicted extra profit per coupon, its expected cost, and a limit."""
    rng = np.random.default_rng(seed)
    basket = rng.lognormal(3.6, 0.55, rows)
    redemption = rng.beta(2.5, 6, rows)
    # A coupon makes a few customers buy less, so some predictions are negative.
    uplift = rng.normal(0.035, 0.028, rows)
    return pl.DataFrame(
        {
            "id": np.arange(rows),
            "market": pl.Series(list(_MARKETS)).gather(
                rng.choice(len(_MARKETS), rows, p=list(_MARKETS.values()))
            ),
            "value": (basket * uplift).round(4),
            "cost": (0.05 + 0.1 * basket * redemption).round(2),
            "cap": rng.integers(1, 5, rows),
        }
    )


def next_day(today: pl.DataFrame, noise: float, seed: int) -> pl.DataFrame:
    """The same customers after the model was trained again."""
    factors = np.random.default_rng(seed).lognormal(0, noise, today.height)
    return today.with_columns((pl.col("value") * factors).round(4))
