"""Steps that reshape a problem for a paper's method before the search starts."""
