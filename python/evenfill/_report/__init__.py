"""The report, and results in a notebook. matplotlib is loaded only to draw."""
