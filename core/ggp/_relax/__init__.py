"""Relaxations that are solved outside the compiled loop, by a back end."""
