"""The fourth stage of reading: which cells are labels, and which are amounts of what."""
