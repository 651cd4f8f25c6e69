"""Reinterpreting many sources in the background. A job is rows, so any worker can go on with it at any time."""
