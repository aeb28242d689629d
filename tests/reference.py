"""The reference page, from the docstrings: `python -m tests.reference > docs/reference.md`."""

import inspect
import re

import dealerkit

PUBLIC = {name: getattr(dealerkit, name) for names in dealerkit._HOMES.values() for name in names.split()}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if inspect.isfunction(thing)}


def sections(function):
    summary, *rest = re.split(r"\n\n(\w+)\n-+\n", inspect.getdoc(function))
    return summary, dict(zip(rest[::2], rest[1::2], strict=True))


def parameters(function):
    """Each entry's names, and what it says of them."""
    return [
        entry.split(" : ", 1)
        for entry in re.sub(r"\n +", " ", sections(function)[1].get("Parameters", "")).splitlines()
    ]


def describe(name, function):
    (summary, parts), signature = sections(function), inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    call = f"{name}{signature.replace(parameters=plain, return_annotation=signature.empty)}"
    entries = "".join(f"- `{names}`: {text}\n" for names, text in parameters(function))
    return f"## {name}\n\n`{call}` → `{parts['Returns'].splitlines()[0]}`\n\n{summary}\n\n{entries}"


def page():
    head = "# Reference\n\nMade from the docstrings. `help(dealerkit.price)` also shows the types and an example.\n"
    return "\n".join([head, *(describe(*entry) for entry in FUNCTIONS.items())])


if __name__ == "__main__":
    print(page(), end="")
