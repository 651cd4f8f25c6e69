"""The review queue, entities, search and schemas."""
