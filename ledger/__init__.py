"""Each tenant's append-only, hash-chained log of changes."""
