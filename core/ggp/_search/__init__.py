"""The search around the compiled tree: incumbent, limits, log and verdict."""
