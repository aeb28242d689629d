"""The one form of a message on standard error."""

import sys

from presentation.text import printable


def tell(kind: str, message: object) -> None:
    print(f"dealerkit: {kind}: {printable(str(message))}", file=sys.stderr)
