"""Coupon targeting: each market spends its own budget on the customers who respond best."""

import numpy as np
import polars as pl

import evenfill as ef

rng = np.random.default_rng(0)
count = 200_000
customers = pl.DataFrame(
    {
        "market": rng.choice(["north", "south", "east"], count),
        # Predicted extra profit per coupon. It is negative for those who would have bought anyway.
        "uplift": rng.normal(1.0, 1.2, count),
        "discount": rng.uniform(0.5, 3.0, count),
    }
)
markets = pl.DataFrame({"market": ["north", "south", "east"], "budget": [9e3, 30e3, 18e3]})
customers = customers.join(markets, on="market")

# As an expression, inside any query.
coupons = ef.expr.allocate("uplift", "discount", budget="budget", tolerance=0.05)
outcome = ef.expr.summary("uplift", "discount", budget="budget", tolerance=0.05)
print(customers.with_columns(coupons=coupons.over("market")))
print(customers.group_by("market").agg(outcome).unnest("summary").sort("market"))

# Or in one call, which is quicker where there are many markets.
allocated, summaries = ef.allocate_table(
    customers,
    value="uplift",
    cost="discount",
    by="market",
    budget="budget",
    tolerance=0.05,
    return_summary=True,
)
print(summaries.select("market", "full", "shared", "left_out", "spent", "loss", "price"))
