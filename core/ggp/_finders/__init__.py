"""Point finders. They only propose: every point is judged before it counts."""
