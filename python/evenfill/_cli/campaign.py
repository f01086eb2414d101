"""A made-up campaign for `evenfill demo`: each customer may get one of three offers."""

import numpy as np
import polars as pl

# Customers of the last region respond least, so without a floor it would get little.
_REGIONS = {"north": (0.34, 1.1), "south": (0.27, 1.0), "east": (0.22, 1.0), "west": (0.17, 0.7)}
# An offer's fixed cost, its discount, and how strongly it moves a customer.
_OFFERS = {"free delivery": (0.9, 0.0, 0.6), "10% off": (0.0, 0.1, 1.0), "20% off": (0.0, 0.2, 1.5)}
NOISE, TURNOVER = 0.07, 0.02


def offers_on_two_days(customers: int, seed: int = 0) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Overnight, `TURNOVER` of the customers are replaced, and a model's errors are drawn again."""
    rng, changed = np.random.default_rng(seed), int(TURNOVER * customers)
    truth = _true_offers(customers + changed, rng)

    def predicted(first: int) -> pl.DataFrame:
        rows = truth.filter(pl.col("customer").is_between(first, first + customers, "left"))
        # Two such errors differ by about NOISE at the median.
        errors = rng.lognormal(0, NOISE, rows.height)
        return rows.with_columns((pl.col("value") * errors).round(4))

    return predicted(0), predicted(changed)


def _true_offers(customers: int, rng: np.random.Generator) -> pl.DataFrame:
    sizes, keenness = np.transpose(list(_REGIONS.values()))
    fixed, discount, strength = np.transpose(list(_OFFERS.values()))
    region = rng.choice(len(_REGIONS), customers, p=sizes)
    basket = rng.lognormal(3.6, 0.55, (customers, 1))
    redemption = rng.beta(2.5, 6, (customers, 1))
    # An offer makes a few customers buy less, so some values are negative.
    uplift = rng.normal(0.06, 0.04, (customers, 1)) * keenness[region, None]
    taste = rng.lognormal(0, 0.25, (customers, len(_OFFERS)))
    owner, offer = np.divmod(np.arange(taste.size), len(_OFFERS))
    return pl.DataFrame(
        {
            "customer": owner,
            "region": pl.Series(list(_REGIONS)).gather(region[owner]),
            "offer": pl.Series(list(_OFFERS)).gather(offer),
            "value": (basket * uplift * strength * taste).ravel(),
            "cost": (0.05 + fixed + discount * basket * redemption).round(2).ravel(),
        }
    )
