"""Allocation over datasets: a few passes to find the cuts, then one to write."""
