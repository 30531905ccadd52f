"""AMPL's files: models in .nl, names in .row and .col, answers in .sol."""
