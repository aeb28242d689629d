"""Sweeps: a suite of markets and methods, the workers that run it, and the folder that stores its rows."""
