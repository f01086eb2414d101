"""The report, and results in a notebook. Only `figures` loads matplotlib."""
