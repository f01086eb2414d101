"""`explain`: why one row of an output got what it got."""
