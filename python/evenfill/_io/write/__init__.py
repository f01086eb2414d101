"""Outputs, in each format."""
