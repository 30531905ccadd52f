"""The writer of certificates: a second search, on an exact lifting, whose every step is recorded."""
