"""Files: opening inputs, and what evenfill stores."""
