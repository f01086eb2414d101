"""From one run to the next: matching rows, comparing runs, and choosing a tolerance."""
