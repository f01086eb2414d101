"""Allocation over tables that are in memory or arrive in a stream."""
