"""Call a command's function, and print what it returns."""

import inspect
import itertools
import json
import sys
from fractions import Fraction
from pathlib import Path
from typing import Any

import dealerkit
from dealerkit.api.export import exported
from dealerkit.api.live import Interrupted
from dealerkit.cli.auction import hold
from dealerkit.cli.examples import write_examples
from dealerkit.files.kinds import FILES
from dealerkit.files.writing.json import write_json
from dealerkit.files.writing.targets import check_target, json_text, write_market, write_result
from dealerkit.results.base import Result, render, render_blocks
from dealerkit.results.running import RunResult, explanations
from presentation.text import printable
from solvers.certificates import checker
from solvers.market.money import decimal_text
from solvers.runtime.atomic import write_atomically
from solvers.runtime.errors import InputError

_DEMO = Path(__file__).parents[1] / "demo.json"
_TERMINAL_ROWS = 25


def _generate(settings: dict[str, Any], as_json: bool) -> None:
    out = settings.pop("out", None)
    market = dealerkit.generate(**settings)
    if out is None:
        sys.stdout.writelines(content.decode() for _, content in write_json(market))
        return
    files = [str(file) for file in write_market(market, out)]
    budget = market.budget or Fraction()
    if as_json:
        print(json.dumps({"files": files, "budget": float(budget)}))
    else:
        print(f"Wrote {', '.join(files)}. The budget is {decimal_text(budget)}.")


def _export(settings: dict[str, Any]) -> int:
    file, remarks = exported(**settings)
    print(f"Wrote {printable(str(file))}.", *remarks, flush=True)
    return 0


def _precompile() -> int:
    folder = dealerkit.precompile()
    if folder is None:
        raise InputError("the compiled kernels cannot be kept; set NUMBA_CACHE_DIR to a writable folder")
    print(f"The compiled kernels are in {printable(str(folder))}.", flush=True)
    return 0


def _check_overwrite(flag: str, file: str, settings: dict[str, Any]) -> None:
    inputs = [
        Path(settings[key]).resolve()
        for key in ("values", "plan", *(kind.name for kind in FILES))
        if isinstance(settings.get(key), str)
    ]
    if Path(file).resolve() in inputs:
        raise InputError(f"{file}: {flag} would overwrite this input file")


def _free_name(stem: str) -> str:
    names = (f"{stem}{f'-{number}' * (number > 1)}.json" for number in itertools.count(1))
    return next(name for name in names if not Path(name).exists())


def _show(result: Result, as_json: bool, most: int | None, explain: bool) -> None:
    if as_json:
        sys.stdout.write(json_text(result))
        return
    print(render(result, most))
    if explain and isinstance(result, RunResult):
        print(f"\n{render_blocks([explanations(result)], most)}")


def execute(settings: dict[str, Any]) -> int:
    command = settings.pop("command")
    out = settings.pop("result_file", None)
    as_json, everything, explain = (settings.pop(flag, False) for flag in ("json", "all", "explain"))
    is_strict = settings.pop("strict", command != "bench")
    if command == "generate":
        _generate(settings, as_json)
        sys.stdout.flush()
        return 0
    if command == "export":
        return _export(settings)
    if command == "auction":
        return hold(settings, as_json)
    if command == "examples":
        return write_examples(out or ".")
    if command == "precompile":
        return _precompile()
    if command == "demo":
        command = "compare"
        settings["values"] = _DEMO
    if command == "audit" and "values" not in settings:
        settings.setdefault("save", _free_name("violation"))
    if "every" in settings:
        if "markets" in settings:
            raise InputError("give either files of markets or --every")
        settings["markets"] = dealerkit.every_market(*settings.pop("every"))
    if out is not None:
        check_target(out)
        _check_overwrite("--out", out, settings)
    if certificate := settings.get("certificate"):
        _check_overwrite("--certificate", certificate, settings)
        if out is not None and Path(out).resolve() == Path(certificate).resolve():
            raise InputError(f"{out}: --out would overwrite the certificate")
    if "script" in settings:
        script = check_target(settings.pop("script"), (".py",))
        write_atomically(script, Path(checker.__file__).read_bytes())
        print(f"Wrote {printable(str(script))}.", file=sys.stderr if as_json else sys.stdout, flush=True)
        if "path" not in settings:
            return 0
    function = getattr(dealerkit, command.replace("-", "_"))
    if "progress" in inspect.signature(function).parameters:
        settings["progress"] = True
    try:
        result = function(**settings)
        status = int(is_strict and not getattr(result, "passed", True))
    except Interrupted as interruption:
        print("dealerkit: interrupted; this is the best so far", file=sys.stderr)
        result = interruption.result
        status = 130
    try:
        if out is not None:
            write_result(result, out)
    finally:  # a result that cannot be saved is still shown
        _show(result, as_json, _TERMINAL_ROWS if sys.stdout.isatty() and not everything else None, explain)
        sys.stdout.flush()
    return status
