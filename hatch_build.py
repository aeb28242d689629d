"""Keep an install from claiming names of the user's.

The wheel has the top-level packages inside `dealerkit`. An editable install exposes just those packages.
"""

import re
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

INNER = ("benchmarks", "mechanism", "presentation", "solvers")
FOR_DEVELOPERS = ("benchmarks/speed", "benchmarks/forcing.py")  # which stay out of the wheel
# This looks for our packages as if the checkout came last on the path. Being there, it would also expose `tests`.
FINDER = """\
import sys
from importlib.machinery import PathFinder


class Finder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        return PathFinder.find_spec(name, [*sys.path, {root!r}]) if name in {names!r} else None


sys.meta_path.insert(0, Finder)
"""


def rewritten(source: str, modules: set[str]) -> str:
    """Return the source with `dealerkit.` put before the inner packages' names.

    That is done in each `from` import, and in each string that is the whole name of one of `modules`.
    """
    source = re.sub(rf"^(\s*from )(?=({'|'.join(INNER)})[\w.]* import )", r"\1dealerkit.", source, flags=re.MULTILINE)
    return re.sub(r'"(\w+\.[\w.]+)"', lambda name: f'"dealerkit.{name[1]}"' if name[1] in modules else name[0], source)


class Nesting(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._staging = tempfile.TemporaryDirectory()
        contents = self._editable() if version == "editable" else self._nested()
        for target, content in contents.items():
            staged = Path(self._staging.name, target)
            staged.parent.mkdir(parents=True, exist_ok=True)
            staged.write_bytes(content)
            build_data["force_include"][str(staged)] = target.as_posix()

    def _editable(self) -> dict[Path, bytes]:
        finder = FINDER.format(root=self.root, names=("dealerkit", *INNER))
        return {Path("_dealerkit_finder.py"): finder.encode(), Path("dealerkit.pth"): b"import _dealerkit_finder\n"}

    def _nested(self) -> dict[Path, bytes]:
        root = Path(self.root)
        files = [file.relative_to(root) for top in ("dealerkit", *INNER) for file in sorted((root / top).rglob("*"))]
        files = [file for file in files if (root / file).is_file() and "__pycache__" not in file.parts]
        files = [file for file in files if not any(map(file.is_relative_to, FOR_DEVELOPERS))]
        modules = {".".join(file.with_suffix("").parts) for file in files if file.parts[0] in INNER}
        contents = {}
        for file in files:
            content = (root / file).read_bytes()
            target = Path("dealerkit", file) if file.parts[0] in INNER else file
            contents[target] = rewritten(content.decode(), modules).encode() if file.suffix == ".py" else content
        return contents

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._staging.cleanup()
