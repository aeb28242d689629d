"""The public functions: each reads and checks its input, calls the inside, and returns a result."""
