"""Showing a source to a person: its pages, its tables or its text, and where a fact lies in them."""
