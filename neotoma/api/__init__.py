"""The REST API. A view translates one request into one call, and its result into a reply."""
