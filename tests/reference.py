"""The reference page, from the docstrings: `python -m tests.reference > docs/reference.md`."""

import dataclasses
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


# What the author of an oracle needs of each class, beside its fields.
CLASSES = {
    "Values": "matrix amounts top stock heads bidders units item_start only less",
    "Market": "quotes total_cost",
    "Assignment": "revenue counts",
}


def describe_class(name, members):
    kind = PUBLIC[name]
    fields = ", ".join(field.name for field in dataclasses.fields(kind) if field.name not in ("others", "owned"))
    entries = ""
    for member in members.split():
        thing = getattr(kind, member)
        call = f"({', '.join(list(inspect.signature(thing).parameters)[1:])})" if inspect.isfunction(thing) else ""
        entries += f"- `{member}{call}`: {inspect.getdoc(thing).splitlines()[0]}\n"
    return f"## {name}\n\n`{name}({fields})`\n\n{inspect.getdoc(kind)}\n\n{entries}"


def page():
    head = "# Reference\n\nMade from the docstrings. `help(dealerkit.price)` also shows the types and an example.\n"
    classes = (describe_class(*entry) for entry in CLASSES.items())
    return "\n".join([head, *(describe(*entry) for entry in FUNCTIONS.items()), *classes])


if __name__ == "__main__":
    print(page(), end="")
