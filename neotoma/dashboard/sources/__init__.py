"""The list of sources, uploading, and the source page."""
