"""A stream of procurement auctions: each buys as much as it can from the cheapest offers."""

import numpy as np
import pyarrow as pa

import evenfill as ef


def offers(batches=20, rows=5_000, per_auction=37):
    """Offers as they arrive. An auction may span two batches."""
    rng = np.random.default_rng(0)
    for start in range(0, batches * rows, rows):
        auction = np.arange(start, start + rows) // per_auction
        price = rng.uniform(20, 90, rows).round()
        # One bidder has left its price out.
        price[100] = np.nan if start == 0 else price[100]
        yield pa.record_batch(
            {
                "auction": auction,
                "price": price,
                "quantity": rng.uniform(1, 50, rows),
                "budget": 10_000.0 + 500 * (auction % 7),
            }
        )


def log_failures(summaries):
    for summary in summaries.filter(summaries["error"].is_valid()).to_pylist():
        print(f"auction {summary['auction']} was not cleared: {summary['error']}")


# Offers at one price are filled pro rata, whichever came first.
awards = ef.stream(
    offers(),
    by="auction",
    budget="budget",
    value=1,
    cost="price",
    cap="quantity",
    tolerance=0,
    share="proportional",
    on_error="report",
    on_summary=log_failures,
)
bought = sum(np.nansum(batch["allocation"]) for batch in awards)
print(f"bought {bought:,.0f} units")
