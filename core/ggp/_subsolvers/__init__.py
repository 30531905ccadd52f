"""Linear and convex back ends. Their answers are hints, checked before any bound rests on them."""
