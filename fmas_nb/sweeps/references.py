"""What a function's code refers to, and which modules are the user's own."""

from __future__ import annotations

import dis
import re
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from importlib.util import find_spec, resolve_name
from itertools import takewhile
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple

_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")
_FREE = ("LOAD_DEREF", "LOAD_CLASSDEREF", "LOAD_FROM_DICT_OR_DEREF")
_ATTRIBUTE = ("LOAD_ATTR", "LOAD_METHOD")
_WRITING = tuple(mode + kind for mode in "wax" for kind in ("", "b", "t"))
# What these return depends on code or data that is chosen only as the function runs.
_OPAQUE = re.compile(
    r"eval|exec|globals|__import__|import_module|modules|run_path|run_module|exec_module|__subclasses__"
    r"|environ|getenv|open|File|load|loadtxt|loadmat|genfromtxt|from_?file|read(_\w+|lines?)?|(open|load)_data(set|array)"
)


class Use(NamedTuple):
    """A global or enclosed name as the code reads it, with the attributes that follow at once."""

    name: str
    attributes: list[str]
    is_global: bool


def _bodies(code: CodeType) -> Iterator[list[dis.Instruction]]:
    yield [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _bodies(constant)


def uses(code: CodeType) -> Iterator[Use]:
    for body in _bodies(code):
        for i, step in enumerate(body):
            if step.opname in _GLOBAL + _FREE:
                following = takewhile(lambda later: later.opname in _ATTRIBUTE, body[i + 1 : i + 20])
                yield Use(step.argval, [later.argval for later in following], step.opname in _GLOBAL)


def opaque_names(code: CodeType) -> set[str]:
    steps = [step for body in _bodies(code) for step in body]
    names = [step.argval for step in steps if step.opname in (*_GLOBAL, *_ATTRIBUTE, "IMPORT_FROM")]
    modes = [step for step in steps if step.opname == "LOAD_CONST" and step.argval in _WRITING]
    only_written = {"open"} if names.count("open") <= len(modes) else set()  # as a log is
    return set(filter(_OPAQUE.fullmatch, names)) - only_written


def own_imports(code: CodeType, package: str | None) -> Iterator[tuple[str, ModuleType | None]]:
    """The user's modules that the code imports as it runs, imported now. None stands for one that fails."""
    for body in _bodies(code):
        for i, step in enumerate(body):
            if step.opname != "IMPORT_NAME":
                continue
            name, members = "." * body[i - 2].argval + step.argval, body[i - 1].argval
            try:
                name = resolve_name(name, package)
                top = name.partition(".")[0]
                if top in sys.modules:
                    own = is_users(sys.modules[top])
                else:
                    spec = find_spec(top)
                    own = spec is None or _is_own_place(spec.origin, spec.submodule_search_locations)
                if own:
                    __import__(name, fromlist=members or ())
                    reached = name if members else top  # `import a.b` gives the code all of a
                    yield reached, import_module(reached)
            except (Exception, SystemExit):
                yield name, None


@cache
def _is_installed(file: str) -> bool:
    package = str(Path(__file__).parents[1])
    folders = [package, sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    path = Path(file).resolve()
    return any(path.is_relative_to(Path(folder).resolve()) for folder in folders)


def _is_own_place(file: str | None, folders: Any) -> bool:
    places = [file] if file not in (None, "built-in", "frozen") else list(folders or ())
    return any(not _is_installed(place) for place in places)


def is_users(module: ModuleType) -> bool:
    """Whether the module lies outside Python's installation, or was made in memory by no library."""
    names, top = vars(module), module.__name__.partition(".")[0]
    if top == "__main__":
        return True
    if names.get("__file__") or names.get("__path__"):
        return _is_own_place(names.get("__file__"), names.get("__path__"))
    parent = sys.modules.get(top, module)
    return is_users(parent) if parent.__name__ != module.__name__ else top not in sys.stdlib_module_names
