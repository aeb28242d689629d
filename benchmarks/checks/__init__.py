"""Checks of a method on many small markets: its promises, a baseline, and its worst case."""
