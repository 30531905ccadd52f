"""Linear rows that whole numbers imply, added to a form at its root."""
