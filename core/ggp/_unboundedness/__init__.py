"""Proofs that a problem is unbounded."""
