"""The checker of certificates. Of the rest of ggp it knows only the classes that state a problem."""
