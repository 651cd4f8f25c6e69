"""Banks' exports: which columns hold what, which rows are entries, and which way the money went."""
