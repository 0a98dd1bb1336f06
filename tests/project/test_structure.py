"""The package's layers, its public names and its lists of dependencies."""

import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

import fmas_nb as fm

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = ROOT / "fmas_nb"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
SOURCES = sorted(path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py")
# From the bottom up, as docs/architecture.md draws them.
LAYERS = [
    "config errors support units grid analytic_signal stepper kernels field",
    "propagation_constant raman_response",
    "models optics",
    "results",
    "solver",
    "autogrid",
    "data_io",
    "simulation sweeps fitting app examples",
    "plots tools",
    "widgets teaching",
    "cli __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def imports(path):
    """The dotted names that a file imports anywhere, inside functions too."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [*package[: len(package) + 1 - node.level]] if node.level else []
            base += node.module.split(".") if node.module else []
            yield from ([*base, alias.name] for alias in node.names)


def python(code, **options):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_imports_point_down():
    upward = [
        (path.relative_to(PACKAGE).as_posix(), name[1])
        for path in SOURCES
        for name in imports(path)
        if name[0] == "fmas_nb"
        and LEVEL[name[1]] > LEVEL[path.relative_to(PACKAGE).parts[0].removesuffix(".py")]
    ]
    assert upward == []


def test_the_root_holds_little_but_the_public_modules():
    assert {path.stem for path in PACKAGE.glob("*.py")} - set(fm.__all__) == {
        "__init__",
        "__main__",
        "errors",
    }


def test_no_modules_import_each_other():
    modules = {".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in SOURCES}
    needs = {
        module: {".".join(name[:end]) for name in imports(path) for end in (len(name), -1)} & set(modules)
        for module, path in modules.items()
    }
    assert len(list(TopologicalSorter(needs).static_order())) == len(modules)


@pytest.mark.parametrize("folder", ["solver", "autogrid"])
def test_the_numerics_know_no_fibres(folder):
    names = {
        name[1] for path in (PACKAGE / folder).glob("*.py") for name in imports(path) if name[0] == "fmas_nb"
    }
    assert not names & {"optics", "propagation_constant", "raman_response"}


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.relative_to(PACKAGE).as_posix())
def test_no_module_reaches_into_private_names(path):
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own = {node.attr for node in attributes if ast.unparse(node.value) in ("self", "cls", "super()")}
    own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    used = {node.attr for node in attributes} | {name[-1] for name in imports(path) if name[0] == "fmas_nb"}
    of_libraries = {
        "_replace",
        "_asdict",
        "_fields",
        "_make",
        "_repr_mimebundle_",
        "_cache",
        "_dom_classes",
        "_loaded",
    }
    assert {name for name in used - own - of_libraries if re.match("_[a-z]", name, re.I)} == set()


def test_importing_loads_no_plots_widgets_pint_or_dask():
    code = "import sys, {}; print(*sys.modules)"
    loaded = set(python(code.format("fmas_nb")).split()) - set(python(code.format("xarray")).split())
    heavy = {"holoviews", "bokeh", "matplotlib", "ipywidgets", "anywidget", "pint", "dask", "distributed"}
    assert not heavy & {name.partition(".")[0] for name in loaded}
    assert not {"fmas_nb.plots", "fmas_nb.widgets"} & loaded


@pytest.mark.parametrize("name", fm.__all__)
def test_public_names_exist_and_are_documented(name):
    public = getattr(fm, name)
    assert public.__doc__
    if isinstance(public, type(fm)):
        assert all(hasattr(public, member) for member in public.__all__)


def test_released_names_stay():
    """A program that uses a name in public_names.txt must work in every later release: only add to that list."""
    names = {f"fmas_nb.{name}" for name in fm.__all__}
    for name in fm.__all__:
        module = getattr(fm, name)
        names |= {f"fmas_nb.{name}.{member}" for member in getattr(module, "__all__", ())}
    listed = set(Path(__file__).with_name("public_names.txt").read_text(encoding="utf-8").split())
    assert names == listed


def test_every_import_is_a_declared_dependency():
    requirements = [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["marking"]]
    declared = {re.match(r"[\w-]+", requirement)[0] for requirement in requirements}
    # These belong to a declared one, and are used only as its part.
    declared |= {"ipython", "traitlets", "nbformat", "nbclient", "jupyter_client", "pygments"}
    providers = packages_distributions()
    used = {name[0] for path in SOURCES for name in imports(path)} - sys.stdlib_module_names - {"fmas_nb"}
    assert {
        name for name in used if not declared & {one.lower() for one in providers.get(name, [name])}
    } == set()


def test_environment_yml_agrees_with_pyproject():
    listed = re.findall(r"^ +- (\S+[<>=]\S+)$", (ROOT / "environment.yml").read_text(encoding="utf-8"), re.M)
    wanted = [
        "python" + PROJECT["requires-python"],
        *PROJECT["dependencies"],
        *PROJECT["optional-dependencies"]["test"],
    ]
    assert sorted(listed) == sorted(wanted)
    assert all(">=" in requirement for requirement in wanted)


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    """A file stands where each folder would go, which stops even the superuser."""
    shutil.copytree(PACKAGE, tmp_path / "fmas_nb", ignore=shutil.ignore_patterns("__pycache__"))
    for source in (tmp_path / "fmas_nb").rglob("__init__.py"):
        source.with_name("__pycache__").touch()
    (home := tmp_path / "home").touch()
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("NUMBA_", "XDG_"))}
    environment |= dict.fromkeys(("HOME", "USERPROFILE", "LOCALAPPDATA"), str(home))
    code = "import fmas_nb as fm; print(fm.__file__); print(float(fm.examples.soliton().run().fmas.fwhm[-1]))"
    location, width = python(code, cwd=tmp_path, env=environment | {"PYTHONPATH": str(tmp_path)}).splitlines()
    assert Path(location).is_relative_to(tmp_path)
    assert float(width) == pytest.approx(1762.75, rel=1e-4)
