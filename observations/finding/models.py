"""The indexes. All of them are derived, and can be rebuilt."""
