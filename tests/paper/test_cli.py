import subprocess
import sys

import nbformat
import pytest
import xarray as xr

import fmas_nb as fm
from fmas_nb import cli
from fmas_nb.data_io import read_h5, write_scenario
from fmas_nb.solver.store import Store


@pytest.fixture
def command(tmp_path, monkeypatch, capsys, scenario_file):
    monkeypatch.chdir(tmp_path)
    return lambda line: (cli.main(line.split()), *capsys.readouterr())


def test_the_real_command_shows_progress_and_saves(scenario_file, tmp_path):
    line = [sys.executable, "-m", "fmas_nb", "run", "in.h5", "-o", "out.h5"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, check=True)
    assert b"100%" in done.stderr and b"Wrote out.h5" in done.stdout
    xr.testing.assert_identical(fm.load(tmp_path / "out.h5"), fm.run(scenario_file))


def test_nothing_is_replaced_without_force(command, tmp_path):
    (tmp_path / "results.dat").write_bytes(b"precious")
    status, _, complaint = command("run in.h5")
    assert status == 1 and "--force" in complaint and (tmp_path / "results.dat").read_bytes() == b"precious"
    assert command("run in.h5 --force -q --model FMAS_S --solver CQE --del-G 1e-7") == (0, "", "")
    assert [fm.load("results.dat").attrs[key] for key in ("model", "solver", "del_G")] == [
        "FMAS_S",
        "CQE",
        1e-7,
    ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run missing.h5", "no file missing.h5"),
        ("run in.h5 -o in.h5 --force", "the scenario file itself"),
        ("run in.h5 -o . --force", "is a folder"),
        ("run in.h5 -o in.h5/out.h5", "Cannot write"),
        (f"run in.h5 -o {'x' * 300}.h5", "xxx"),
        ("run in.h5 --solver best", "one of SiSSM"),
        ("example in.h5", "--force"),
        ("html nowhere", "no folder"),
        ("html . -o in.h5", "Cannot write"),
    ],
)
def test_an_error_is_one_line_before_any_work(line, message, command, monkeypatch):
    monkeypatch.delattr(Store, "add")
    status, said, complaint = command(line)
    assert (status, said) == (1, "") and message in complaint and complaint.count("\n") == 1


def test_a_diverging_run_keeps_its_start(command):
    write_scenario("in.h5", read_h5("in.h5"), n2=1e-5)
    status, _, complaint = command("run in.h5 -q -o out.h5")
    assert status == 1 and "diverged" in complaint and complaint.endswith("is in out.h5.\n")
    assert fm.load("out.h5").attrs["status"] == "failed"


def test_ctrl_c_keeps_the_part_computed(command, monkeypatch):
    add = Store.add

    def add_and_interrupt(store, index):
        add(store, index)
        if index == 20:
            raise KeyboardInterrupt

    monkeypatch.setattr(Store, "add", add_and_interrupt)
    assert command("run in.h5 -o out.h5")[0] == 130
    xr.testing.assert_equal(fm.load("out.h5").z[-1].drop_vars("z"), xr.DataArray(2000.0))


def test_findings_are_shown(command):
    write_scenario("in.h5", read_h5("in.h5"), z_max=2e5, n2=0)
    status, _, complaint = command("run in.h5 -q")
    assert status == 0 and complaint.startswith("fmas-nb: warning: window")


def test_the_example_runs_without_findings(command):
    assert command("example")[0] == command("run scenario.h5")[0] == 0
    ds = fm.load("scenario_result.h5")
    assert ds.attrs["findings"] == [] and ds.fmas.rms_bandwidth[-1] > 10 * ds.fmas.rms_bandwidth[0]


def test_lab_copies_the_notebooks_but_not_over_edited_ones(command, tmp_path, monkeypatch):
    launches = []
    monkeypatch.setattr("jupyterlab.labapp.main", launches.append)
    assert command("lab mine --copy-only")[0] == 0 and not launches
    edited, deleted, *_ = sorted((tmp_path / "mine").rglob("*.ipynb"))
    edited.write_bytes(b"my work")
    deleted.unlink()
    assert "Copied 1 file " in command("lab --port 8890 mine --no-browser")[1]
    assert edited.read_bytes() == b"my work" and deleted.exists()
    mine = (tmp_path / "mine").resolve()
    assert launches == [
        [str(mine / "00_index.ipynb"), f"--ServerApp.root_dir={mine}", "--port=8890", "--no-browser"]
    ]


@pytest.mark.parametrize(
    ("words", "folder", "passed"),
    [
        ("--browser firefox", "fmas-notebooks", ["--browser=firefox"]),
        ("--ServerApp.base_url /a --no-browser mine", "mine", ["--ServerApp.base_url=/a", "--no-browser"]),
        ("--allow-root mine --log-level WARN -y", "mine", ["--allow-root", "--log-level=WARN", "-y"]),
    ],
)
def test_lab_takes_no_options_value_for_its_folder(command, tmp_path, monkeypatch, words, folder, passed):
    launches = []
    monkeypatch.setattr("jupyterlab.labapp.main", launches.append)
    assert command(f"lab {words}")[0] == 0 and launches[0][2:] == passed
    assert [path.name for path in tmp_path.iterdir() if path.is_dir()] == [folder]


def test_html_runs_a_folder_of_notebooks(command, tmp_path):
    (tmp_path / "books").mkdir()
    book = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("print(6 * 7007)")])
    nbformat.write(book, tmp_path / "books" / "sum.ipynb")
    status, said, _ = command("html books -o pages")
    assert status == 0 and "Wrote 1 page." in said
    assert "42042" in (tmp_path / "pages" / "sum.html").read_text(encoding="utf-8")
    nbformat.write(book, tmp_path / "one.ipynb")
    assert "one.html in a browser" in command("html one.ipynb -o pages")[1]
    assert "42042" in (tmp_path / "pages" / "one.html").read_text(encoding="utf-8")
    assert "sum.html" in (tmp_path / "pages" / "index.html").read_text(encoding="utf-8")
    status, _, complaint = command("html in.h5")
    assert status == 1 and "Name a notebook" in complaint


def test_the_reference_has_every_public_name_with_its_first_sentence(command, tmp_path, monkeypatch):
    def newcomer():
        """Gives |u| after A. Author et al. Again. Not this."""

    monkeypatch.setattr(fm, "newcomer", newcomer, raising=False)
    monkeypatch.setattr(fm, "__all__", [*fm.__all__, "newcomer"])
    assert command("reference -o names.md")[0] == 0
    page = (tmp_path / "names.md").read_text(encoding="utf-8")
    assert page == command("reference")[1]
    assert "| `newcomer` | Gives \\|u\\| after A. Author et al. Again. |" in page and "| `fwhm` | " in page
    names = [member for name in fm.__all__ for member in getattr(getattr(fm, name), "__all__", [name])]
    assert [name for name in names if f"`{name}`" not in page] == []
