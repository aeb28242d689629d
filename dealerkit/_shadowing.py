"""In a checkout, four of our packages have names that a user's own files may have too. The wheel nests them."""

import sys
from importlib.util import find_spec
from pathlib import Path


def check() -> None:
    if Path(__file__).with_name("solvers").is_dir():
        return
    for name in ("solvers", "mechanism", "presentation", "benchmarks"):
        if name in sys.modules:
            origin = getattr(sys.modules[name], "__file__", None)
        else:
            spec = find_spec(name)
            origin = spec and spec.origin
        if not origin or Path(origin).resolve() != Path(__file__).resolve().parents[1] / name / "__init__.py":
            raise ImportError(
                f"{origin or 'another module'} hides dealerkit's own package {name!r}. Rename it, "
                "or install dealerkit without --editable."
            )
