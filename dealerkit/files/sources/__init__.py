"""The first stage of reading: bytes, and their text."""
