"""Dates, amounts and currencies as people write them, shared by all extractors."""
