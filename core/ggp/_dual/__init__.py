"""Bounds from a subsolver's multipliers, also where columns have no range to absorb their errors."""
