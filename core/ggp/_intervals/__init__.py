"""Enclosures of the user's expressions over boxes, outside the kernel."""
