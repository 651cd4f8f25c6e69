"""Bytes to text and structure, with positions. Pure: nothing here imports Django."""
