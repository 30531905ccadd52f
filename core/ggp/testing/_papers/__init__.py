"""Published problems. Each optimum is the true one, which is not always the one printed."""
