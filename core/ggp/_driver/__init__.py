"""One solve, from a problem to a result."""
