"""Solving a job and filling its rows, wherever the tasks run."""
