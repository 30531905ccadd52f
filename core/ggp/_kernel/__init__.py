"""The compiled node loop.

Each module is annotated Python, and the .pxd file beside it gives the C types. Whatever runs per node is
declared `nogil`, so it cannot fall back on Python objects unnoticed. No module here runs uncompiled.
"""
