"""Tables in files whose columns have types."""
