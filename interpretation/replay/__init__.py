"""A run as its events tell it. The ledger is the record, and the run's rows only mirror it."""
