"""From a problem to the factorable form that the search works on."""
