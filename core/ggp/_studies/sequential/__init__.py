"""The optimum of a sequential process, for every value of its product at once."""
