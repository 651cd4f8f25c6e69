"""Readings to facts with evidence. Pure: nothing here imports Django."""
