"""Put the top-level packages inside `dealerkit` in the wheel, so that it claims no name of the user's."""

import re
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

INNER = ("benchmarks", "mechanism", "presentation", "solvers")


def rewritten(source: str, modules: set[str]) -> str:
    """Return the source with `dealerkit.` put before the inner packages' names.

    That is done in each `from` import, and in each string that is the whole name of one of `modules`.
    """
    source = re.sub(rf"^(\s*from )(?=({'|'.join(INNER)})[\w.]* import )", r"\1dealerkit.", source, flags=re.MULTILINE)
    return re.sub(r'"(\w+\.[\w.]+)"', lambda name: f'"dealerkit.{name[1]}"' if name[1] in modules else name[0], source)


class Nesting(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        if version == "editable":
            return
        root = Path(self.root)
        self._staging = tempfile.TemporaryDirectory()
        files = [file.relative_to(root) for top in ("dealerkit", *INNER) for file in sorted((root / top).rglob("*"))]
        files = [file for file in files if (root / file).is_file() and "__pycache__" not in file.parts]
        modules = {".".join(file.with_suffix("").parts) for file in files if file.parts[0] in INNER}
        for file in files:
            content = (root / file).read_bytes()
            target = Path("dealerkit", file) if file.parts[0] in INNER else file
            staged = Path(self._staging.name, target)
            staged.parent.mkdir(parents=True, exist_ok=True)
            staged.write_bytes(rewritten(content.decode(), modules).encode() if file.suffix == ".py" else content)
            build_data["force_include"][str(staged)] = target.as_posix()

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if version != "editable":
            self._staging.cleanup()
