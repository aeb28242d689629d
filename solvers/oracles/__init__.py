"""The built-in oracles, one a file, and their table."""
