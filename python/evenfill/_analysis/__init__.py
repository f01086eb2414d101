"""Questions about allocations: `compare`, `tune` and `explain`."""
