"""Buying under suppliers' terms: what k units cost, and which sellers are worth their fees."""
