"""Saving a solve, and taking it up again."""
