"""Questions other than a single optimum: stability margins, all solutions, and optimum curves."""
