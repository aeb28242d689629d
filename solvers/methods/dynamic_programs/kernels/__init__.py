"""The kernel of the dynamic program for ordered values."""
