"""How far the parameters of a linear system may stray before it loses stability."""
