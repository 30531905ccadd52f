"""Root strengtheners: what raises the bound, other than the tree."""
