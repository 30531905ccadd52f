"""Feasible points."""
