"""The second stage of reading: the cells of a table, from any format."""
