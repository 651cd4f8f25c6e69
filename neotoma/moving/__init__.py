"""Moving one tenant between installations, as a single SQLite file."""
