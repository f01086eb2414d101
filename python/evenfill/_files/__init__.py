"""Reading and writing files: their formats, their paths, and output that appears whole."""
