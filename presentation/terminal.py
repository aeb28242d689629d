"""Whether somebody is watching standard error."""

import sys


def is_watched() -> bool:
    """On a terminal, or in a notebook, whose stream is none but can redraw a line all the same."""
    return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
