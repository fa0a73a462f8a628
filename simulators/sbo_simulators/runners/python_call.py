"""The process of a `python` simulator: `python_call FILE FUNCTION [REQUEST RESULTS]`.

Without the last two it only loads the function. It starts once for each simulation, so it imports
nothing but the standard library.
"""

import json
import sys
from collections.abc import Callable, Mapping
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from typing import Any


def load(path: Path, name: str) -> Callable[..., object]:
    # Python trusts bytecode whose source has the same size and second, which a quick edit can have.
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(path.parent))
    loader = SourceFileLoader(path.stem, str(path))
    spec = spec_from_loader(path.stem, loader)
    assert spec is not None
    module = module_from_spec(spec)
    sys.modules.setdefault(path.stem, module)  # dataclasses and pickle look a module up by name
    loader.exec_module(module)
    function: Callable[..., object] | None = getattr(module, name, None)
    if not callable(function):
        sys.exit(f"{path.name} has no function {name!r}")
    return function


def check(path: Path, name: str) -> None:
    """Exit with one line that says why the function cannot be called, if it cannot."""
    import inspect  # these two are slow to import, and no simulation needs them
    import traceback

    try:
        function = load(path, name)
    except SyntaxError as error:
        sys.exit(f"{Path(error.filename or path).name}:{error.lineno}: {error.msg}")
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f":{frame.lineno}" for frame in frames if frame.filename == str(path)]
        cause = " ".join(f"{type(error).__name__}: {error}".split())
        sys.exit(f"{path.name}{''.join(lines[-1:])}: {cause}")
    try:
        inspect.signature(function).bind({}, None)
    except TypeError:
        sys.exit(f"{name} must take two arguments: {name}(controls, realization)")
    except ValueError:
        pass  # a compiled function may not tell its signature


def _plain(value: Any) -> object:
    """For what JSON does not know: NumPy's numbers become floats, and all else its type's name."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return f"<{type(value).__name__}>"


def main(path: str, name: str, request: str = "", results: str = "") -> None:
    if not request:
        check(Path(path), name)
        return
    arguments = json.loads(Path(request).read_bytes())
    target = Path(results).absolute()  # the function may change directory
    outputs = load(Path(path), name)(arguments["controls"], arguments["realization"])
    if isinstance(outputs, Mapping):
        outputs = {str(key): value for key, value in outputs.items()}
    target.write_text(json.dumps(outputs, default=_plain, skipkeys=True))


if __name__ == "__main__":
    main(*sys.argv[1:])
