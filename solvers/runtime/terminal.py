"""The test of whether somebody is watching standard error."""

import sys


def is_watched() -> bool:
    """Return whether standard error goes to a terminal, or to a notebook, which can redraw a line too."""
    return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
