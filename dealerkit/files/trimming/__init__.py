"""The third stage of reading: a table without what is no part of it."""
