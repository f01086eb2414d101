"""The public functions that allocate."""
