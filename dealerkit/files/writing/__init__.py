"""Writing of markets and results to files."""
