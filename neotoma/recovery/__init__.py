"""Copying a whole installation, and bringing it back."""
