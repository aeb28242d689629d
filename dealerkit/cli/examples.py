"""The command `examples`, which copies the files that the README and the dealer's tutorial use.

The files describe a shop for coffee makers. They are made up: the survey is drawn from the family `survey`.
"""

from pathlib import Path

from presentation.text import printable
from solvers.runtime.errors import InputError

_SHIPPED = Path(__file__).parents[1] / "examples"


def write_examples(out: str) -> int:
    """Copy the example files into a folder. If one of them would replace a different file, none is copied."""
    contents = {Path(out, file.name): file.read_bytes() for file in sorted(_SHIPPED.glob("*.csv"))}
    try:
        for target, content in contents.items():
            if target.exists() and target.read_bytes() != content:
                raise InputError(f"{target} exists already, and is not the example; name another folder with --out")
        Path(out).mkdir(parents=True, exist_ok=True)
        for target, content in contents.items():
            target.write_bytes(content)
    except OSError as error:
        raise InputError(f"{error.filename}: cannot write the examples there: {error.strerror}") from None
    print(f"Wrote {printable(', '.join(map(str, contents)))}.", flush=True)
    return 0
