"""What a run shows beside its summary: the page, and the preview."""
