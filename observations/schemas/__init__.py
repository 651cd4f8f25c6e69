"""Entity types: their fields, identity and merge policies. Pure: nothing here imports Django."""
