"""Exact methods for the kinds of market that need no tree."""
