"""A store resumes its own sweep, and no other."""

import json
import shutil
import sys
import warnings
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import fmas_nb as fm
from fmas_nb.sweeps.fingerprint import Fingerprinter

VALUES = {"x": [1, 2, 3]}


def cell(source, **names):
    """The function `run` of a notebook's cell."""
    namespace = {"__name__": "__main__", "fm": fm, "np": np, "xr": xr, **names}
    exec(compile(source, f"<cell {id(namespace)}>", "exec"), namespace)
    return namespace["run"]


def logged(path, x):
    with open(path / "calls", "a", encoding="utf-8") as log:
        log.write(str(x))
    if (path / f"fail{x}").exists():
        raise OSError("not today")
    return x * x


def test_a_stored_sweep_is_lazy_and_the_same(sweep, short_run, tmp_path):
    parameters = {"fwhm": ["30 fs", "90 fs"], "length": ["5 mm", "1 cm"]}
    ds, expected = sweep(short_run, parameters, store=tmp_path), sweep(short_run, parameters)
    assert all(array.chunks for array in ds.data_vars.values())
    for opened in (ds, fm.sweeps.open_store(tmp_path), fm.load(tmp_path)):
        xr.testing.assert_identical(opened.compute(), expected)
    (tmp_path / "runs" / "000000.npz").unlink()  # the others never need it
    np.testing.assert_array_equal(ds["u"][1], expected["u"][1])


def test_only_what_is_missing_damaged_or_failed_is_run_again(sweep, tmp_path):
    call = partial(sweep, partial(logged, tmp_path), {"x": range(5)}, store=tmp_path / "store")
    (tmp_path / "fail3").touch()
    with pytest.warns(RuntimeWarning, match="not today"):
        call()
    (tmp_path / "fail3").unlink()
    files = sorted((tmp_path / "store" / "runs").iterdir())
    files[0].unlink()
    files[1].write_bytes(files[1].read_bytes()[:100])
    opened = fm.sweeps.open_store(tmp_path / "store")
    assert opened["status"].values.tolist() == ["pending", "pending", "complete", "failed", "complete"]
    assert call()["value"].values.tolist() == call()["value"].values.tolist() == [0, 1, 4, 9, 16]
    assert (tmp_path / "calls").read_text(encoding="utf-8") == "01234" + "013"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"parameters": {"x": [1, 2, 4], "y": [1]}}, "other values of x"),
        ({"parameters": {"x": [1, 2, 3, 4], "y": [1]}}, "other values of x"),
        ({"parameters": {"y": [1], "x": [1, 2, 3]}}, "sweeps x, y, not y, x"),
        ({"parameters": {"x": [1, 2], "y": [1]}, "verify": False}, "other values of x"),
        ({"function": lambda x, y: x - y}, "differs in the code"),
        ({"keep": lambda ds: 2 * ds}, "differs in keep"),
    ],
)
def test_another_sweep_is_refused(sweep, tmp_path, change, message):
    call = {"function": lambda x, y: x + y, "parameters": {**VALUES, "y": [1]}, "store": tmp_path}
    before = sweep(**call).compute()
    with pytest.raises(ValueError, match=message):
        sweep(**call | change)
    xr.testing.assert_identical(fm.load(tmp_path).compute(), before)


def test_the_refusal_names_the_variable_that_changed(sweep, tmp_path):
    source = "def run(x): return x * fiber.length"
    sweep(cell(source, fiber=fm.Fiber.preset("smf28")), VALUES, store=tmp_path)
    changed = cell(source, fiber=fm.Fiber.preset("smf28", loss="0.3 dB/km"))
    with pytest.raises(ValueError, match="differs in fiber.*verify=False"):
        sweep(changed, VALUES, store=tmp_path)
    sweep(changed, VALUES, store=tmp_path, verify=False)
    assert sweep(changed, VALUES, store=tmp_path).status.values.tolist() == ["complete"] * 3


@pytest.mark.parametrize(
    "template",
    [
        "def run(x): return x + {}",
        "def run(x, y={}): return x + y",
        "def run(x): return [k + {} for k in x]",
        "def helper(): return {}\ndef run(x): return helper()",
        "def make(k): return lambda x: k\nrun = make({})",
        "import functools\nrun = functools.partial(lambda x, k: k, k={})",
        "import functools\n@functools.cache\ndef helper(): return {}\ndef run(x): return helper()",
        "table = np.zeros(5000); table[2500] = {}\ndef run(x): return table",
        "table = xr.DataArray([{}])\ndef run(x): return table",
        "options = dict(a=[dict(b={})]); options['self'] = options\ndef run(x): return options",
        "import pint\nq = pint.UnitRegistry().Quantity({}, 'W')\ndef run(x): return q",
        "class Run:\n def __call__(self, x): return {}\nrun = Run()",
        "class Run:\n def go(self, x): return self.k\nit = Run(); it.k = {}; run = it.go",
        "import dataclasses\n@dataclasses.dataclass\nclass P:\n k: int = {}\ndef run(x): return P().k",
        "import typing\nclass P(typing.NamedTuple):\n k: int\n def f(self): return {}\np = P(1)\ndef run(x): return p",
        "import types\ntable = types.MappingProxyType(dict(k={}))\ndef run(x): return table",
        "import collections\ntable = collections.defaultdict(lambda: {})\ndef run(x): return table",
        "class P:\n @classmethod\n def f(cls): return {}\ndef run(x): return P.f()",
        "class P:\n __call__ = staticmethod(lambda: {})\ndef run(x): return P()()",
        "class P(float):\n def f(self): return {}\np = P(1)\ndef run(x): return p",
        "import enum\nclass P(enum.IntEnum):\n A = 1\n def f(self): return {}\np = P.A\ndef run(x): return p",
        "def run(x): return run.k\nrun.k = {}",
        "f = (None, np.sin, np.cos)[{}]\ndef run(x): return f(x)",
        "import re\npattern = re.compile('a{}')\ndef run(x): return pattern",
        "table = np.zeros(2, [('a{}', float)])\ndef run(x): return table",
        "class Term:\n def __call__(self, u): return self.k * u\nterm = Term(); term.k = {}\n"
        "class Own(fm.Splice): pass\nit = Own(transmission=1); it.terms = (term,)\ndef run(x): return it",
        "import functools\n@functools.singledispatch\ndef f(x): return {}\ndef run(x): return f(x)",
        "import numba\n@numba.njit\ndef f(): return {}\ndef run(x): return f()",
        "f = np.vectorize(lambda x: {})\ndef run(x): return f(x)",
        "table = np.ma.array([1, 2], mask=[0, {} - 1])\ndef run(x): return table",
        "f = fm.Fiber.preset('smf28'); f.terms = [lambda u, t, z: {} * u]\ndef run(x): return f",
        "beta = fm.PropConst.from_taylor([-0.01 * {}], wavelength=1.5)\ndef run(x): return beta",
        "beta = fm.PropConst(lambda w: {} * w**2)\ndef run(x): return beta",
        "pulse = fm.Pulse.sech(w0=2, t0=50, peak_power=1, chirp={})\ndef run(x): return pulse",
        "f = fm.Fiber.preset('smf28', loss={{1.5: 1e-9, 1.6: {}e-9}})\ndef run(x): return f",
    ],
)
def test_a_function_is_known_by_all_that_it_uses(template):
    known = [Fingerprinter() for _ in range(3)]
    first, again, other = (
        known[i].parts(cell(lines + template.format(number)))
        for i, (lines, number) in enumerate((("", 1), ("# a comment\n\nunused = 5\n", 1), ("", 2)))
    )
    assert first == again != other and not known[0].doubts


@pytest.mark.parametrize(
    "source",
    [
        "def run(x):\n import study.parts.gain\n return study.parts.gain.f(x)",
        "def run(x):\n import study.parts.gain as gain\n return gain.f(x)",
        "def run(x):\n from study.parts import gain\n return gain.f(x)",
        "def run(x):\n from study.parts.gain import f\n return f(x)",
        "from study.late import run",
        "import study.parts.gain\ndef run(x): return study.parts.gain.f(x)",
        "from study.parts import gain\ndef run(x): return getattr(gain, 'f')(x)",
        "from study.parts import gain\ndef run(x, module=gain): return module.f(x)",
        "import study.parts.gain\ndef use(m, x): return m.parts.gain.f(x)\ndef run(x): return use(study, x)",
    ],
)
def test_an_edit_is_seen_however_the_module_is_reached(sweep, tmp_path, monkeypatch, source):
    (tmp_path / "study" / "parts").mkdir(parents=True)
    late = "def run(x):\n from .parts import gain\n return gain.f(x)"
    (tmp_path / "study" / "late.py").write_text(late, encoding="utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def session(text):
        (tmp_path / "study" / "parts" / "gain.py").write_text(text, encoding="utf-8")
        try:
            return sweep(cell(source), VALUES, store=tmp_path / "store")["value"].values.tolist()
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "study"]:
                del sys.modules[name]

    with warnings.catch_warnings(action="error"):
        assert session("def f(x): return 2 * x") == session("# twice\ndef f(x): return 2 * x") == [2, 4, 6]
    with pytest.raises(ValueError, match="another sweep: it differs in"):
        session("def f(x): return 3 * x")


@pytest.mark.parametrize(
    ("source", "doubt"),
    [
        ("def run(x): return eval('x')", "what eval gives in run"),
        ("import importlib\ndef run(x): return importlib.import_module('math').exp(x)", "import_module"),
        ("numbers = (k for k in range(9))\ndef run(x): return next(numbers)", "content of a generator"),
        ("def run(x): return x or np.loadtxt('table.txt')", "loadtxt"),
        ("def run(x): return x or list(open('table.txt'))", "what open gives"),
        (
            "class P:\n def __getstate__(self): return {}\np = P(); p.k = 1\ndef run(x): return p.k",
            "its pickle",
        ),
    ],
)
def test_a_store_says_what_it_cannot_see(sweep, tmp_path, source, doubt):
    with warnings.catch_warnings(action="error"):
        sweep(cell(source), VALUES, store=tmp_path)
        sweep(cell(source), VALUES, store=tmp_path, verify=False)
    with pytest.warns(UserWarning, match=f"3 runs are taken from the store.*{doubt}"):
        sweep(cell(source), VALUES, store=tmp_path)


def test_our_classes_may_move_between_modules(monkeypatch):
    before = Fingerprinter().digest(fm.Noise())
    monkeypatch.setattr(fm.Noise, "__module__", "fmas_nb.config")
    assert Fingerprinter().digest(fm.Noise()) == before


def test_a_lazy_result_reads_no_other_sweeps_runs(sweep, tmp_path):
    first = sweep(lambda x: x, VALUES, store=tmp_path / "store")
    shutil.rmtree(tmp_path / "store")
    with pytest.raises(FileNotFoundError, match="has gone since"):
        first.compute()
    sweep(lambda x: -x, VALUES, store=tmp_path / "store")
    with pytest.raises(OSError, match="now holds another run"):
        first.compute()


@pytest.mark.parametrize("keep", [None, "spectrum", lambda ds: ds.fmas.energy])
def test_each_run_keeps_its_own_audit_and_error_estimate(sweep, short_run, tmp_path, keep):
    def run(x):
        return short_run(length="1 mm").assign_attrs(audit=f"Good to {x} %.", error_estimate=x / 100)

    ds = sweep(run, VALUES, keep=keep, store=tmp_path)
    assert ds["audit"].values.tolist() == ["Good to 1 %.", "Good to 2 %.", "Good to 3 %."]
    assert ds["error_estimate"].values.tolist() == [0.01, 0.02, 0.03]


def test_endless_references_are_cut_short():
    nested = []
    for _ in range(5000):
        nested = [nested]
    assert Fingerprinter().digest(nested) == Fingerprinter().digest(nested)


def test_using_objects_leaves_their_fingerprint():
    pulse = fm.Pulse.sech(wavelength="835 nm", fwhm="50 fs", peak_power="1 kW").dispersed("100 fs^2")
    chain = [fm.Fiber.preset("pcf_835", length="2 mm"), fm.Compressor()]
    before = Fingerprinter().digest((pulse, chain))
    fm.simulate(pulse, chain, n_save=3)
    assert repr(pulse) and repr(chain) and pulse.fwhm
    assert Fingerprinter().digest((pulse, chain)) == before


def test_shots_resume_with_the_seed_that_was_drawn(tmp_path):
    case = fm.examples.soliton()
    call = partial(fm.shots, case.pulse, case.fiber, 2, n_save=2, workers=1, progress=False, store=tmp_path)
    first = call().compute()
    (tmp_path / "runs" / "000001.npz").unlink()
    xr.testing.assert_identical(call().compute(), first)
    for change in ({"seed": first.seed + 1}, {"noise": fm.Noise(intensity=0.01)}, {"tol": 1e-5}):
        with pytest.raises(ValueError, match=f"differs in {next(iter(change))}"):
            call(**change)


def test_other_folders_are_left_alone(sweep, tmp_path):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(FileExistsError, match="holds thesis.tex"):
        sweep(lambda x: x, VALUES, store=tmp_path)
    with pytest.raises(NotADirectoryError, match="got the file"):
        sweep(lambda x: x, VALUES, store=tmp_path / "thesis.tex")
    with pytest.raises(FileNotFoundError, match="holds no sweep"):
        fm.sweeps.open_store(tmp_path)
    assert [item.name for item in tmp_path.iterdir()] == ["thesis.tex"]


@pytest.mark.parametrize(
    ("text", "message"), [(json.dumps({"store_version": 2}), "Upgrade"), ("{", "damaged")]
)
def test_an_unreadable_store_says_why(tmp_path, text, message):
    (tmp_path / "sweep.json").write_text(text, encoding="utf-8")
    with pytest.raises(ValueError, match=message):
        fm.sweeps.open_store(tmp_path)


def test_a_store_of_version_1_opens(tmp_path):
    with zipfile.ZipFile(Path(__file__).with_name("store_1.zip")) as archive:
        archive.extractall(tmp_path)
    ds = fm.sweeps.open_store(tmp_path)
    assert ds["status"].values.tolist() == ["failed", "complete", "complete", "pending"]
    assert ds.fwhm.values.tolist() == [-1, 100, 200, 300] and ds.fwhm.units == "fs"
    np.testing.assert_allclose(ds.fmas.energy[1:3], 2 * ds.fwhm[1:3] / 1.762747174, rtol=1e-6)
