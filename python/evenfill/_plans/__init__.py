"""Plans: a saved cut, to allocate rows that come later."""
