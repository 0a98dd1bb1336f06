"""The reference of the public names, made from their docstrings."""

from __future__ import annotations

import inspect
import re
from collections.abc import Iterator
from importlib import import_module
from typing import Any

from ..results import FmasAccessor

_PREFACE = """# Reference

Each public name, with the first sentence of its docstring. `help(fm.simulate)`, or `fm.simulate?` in a notebook, \
gives the
arguments and an example. `fmas-nb reference` writes this page for the version that is installed.
"""


def _summary(thing: Any) -> str:
    paragraph = " ".join((inspect.getdoc(thing) or "").partition("\n\n")[0].split())
    return re.split(r"(?<!\b[A-Z]\.)(?<!al\.)(?<=\.) (?=[A-Z`\"])", paragraph)[0].replace("|", r"\|")


def _members(kind: type) -> list[str]:
    """The public methods and properties that the package gives a class, but not those that a public base has."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("fmas_nb")]
    told = {name for base in ours[1:] if _is_public(base) for name in dir(base)}
    members = {name for base in ours for name, member in vars(base).items() if hasattr(member, "__get__")}
    return sorted(name for name in members - told if name[0] != "_")


def _is_public(kind: type) -> bool:
    package = import_module("fmas_nb")
    places = [package, *(getattr(package, name) for name in package.__all__)]
    return any(kind.__name__ in getattr(place, "__all__", ()) for place in places)


def _section(title: str, about: str, things: dict[str, Any]) -> Iterator[str]:
    """A table, in which the names of one thing share a row. Constants have no docstring, and are only listed."""
    rows: dict[int, list[str]] = {}
    constants: list[str] = []
    for name, thing in things.items():
        is_documented = callable(thing) or hasattr(thing, "__get__")
        (rows.setdefault(id(thing), []) if is_documented else constants).append(name)
    yield f"## `{title}`\n\n{about}" + f" Constants: {_quoted(constants)}." * bool(constants)
    if rows:
        yield "\n| name | is |\n|---|---|"
    for names in rows.values():
        thing = things[names[0]]
        members = _members(thing) if isinstance(thing, type) and thing is not FmasAccessor else []
        yield f"| {_quoted(names)} | {_summary(thing)}" + f" Has {_quoted(members)}." * bool(members) + " |"
    yield ""


def _quoted(names: list[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def reference() -> str:
    """The page, as Markdown."""
    package = import_module("fmas_nb")
    public = {name: getattr(package, name) for name in sorted(package.__all__, key=str.lower)}
    modules = {name: thing for name, thing in public.items() if inspect.ismodule(thing)}
    top = {name: thing for name, thing in public.items() if name not in modules}
    lines = [_PREFACE, *_section("fm", _summary(package), top)]
    lines += _section(
        "ds.fmas",
        _summary(FmasAccessor),
        {name: inspect.getattr_static(FmasAccessor, name) for name in _members(FmasAccessor)},
    )
    for title, module in modules.items():
        things = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
        above = [name for name, thing in things.items() if top.get(name) is thing]
        about = _summary(module) + f" Also has {_quoted(above)}, as above." * bool(above)
        lines += _section(f"fm.{title}", about, {name: things[name] for name in things if name not in above})
    return "\n".join(lines)
