"""Choosing the range: which products to put on the shelf, where not all may be, or where a cap makes it matter."""
