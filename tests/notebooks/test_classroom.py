"""A lecturer's commands, on a small lesson: its editions, marking what students make of it, and serving it."""

import csv
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from fmas_nb import cli
from fmas_nb.cli.classroom import located
from fmas_nb.teaching import marking


def solution(prose, code):
    return new_markdown_cell(
        f"<details><summary>Solution</summary>\n\n{prose}\n\n```python\n{code}\n```\n\n</details>"
    )


def lesson():
    cells = [
        new_markdown_cell("# Sums\nAs in [the last lesson](last.ipynb)."),
        new_code_cell("guess = ..."),
        new_code_cell("import fmas_nb as fm\nstep = float(open('step.txt').read())\nprint(7007 * 6)"),
        new_code_cell('fm.check(guess, "up", {"down": ""}, points=0)'),
        new_markdown_cell("## Exercises"),
        new_code_cell("length = ..."),
        new_code_cell('# Check 1\nfm.check(length, "1.25 m")'),
        solution("Five steps.", "length = 5 * step"),
        new_code_cell("ratio = ..."),
        new_code_cell("fm.check(ratio, 7.5, points=2)"),
        solution("Half of it.", "ratio = 15 / 2"),
        new_markdown_cell("## What we found"),
    ]
    return new_notebook(cells=cells, metadata={"kernelspec": {"name": "python3", "display_name": "Python 3"}})


def text(path):
    return "\n".join(cell.source for cell in nbformat.read(path, as_version=4).cells)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("mine").mkdir()
    Path("mine/step.txt").write_text("250000", encoding="utf-8")
    nbformat.write(lesson(), "mine/sums.ipynb")
    return lambda line: (cli.main(line.split()), *capsys.readouterr())


def test_one_source_gives_two_editions(command):
    assert "Wrote 1 lesson twice" in command("editions mine -o mine/out")[1]
    student, lecturer = (text(f"mine/out/{edition}/sums.ipynb") for edition in ("student", "lecturer"))
    secrets = ["1.25 m", "5 * step", "Five steps.", "15 / 2", "'up'"]
    assert all(secret in lecturer and secret not in student for secret in secrets)
    assert (student.count("= ..."), lecturer.count("= ...")) == (3, 0)
    assert "--force" in command("editions mine -o mine/out")[2]
    assert command("editions mine -o mine/out --force")[0] == 0
    assert sorted(path.name for path in Path("mine/out/student").iterdir()) == ["step.txt", "sums.ipynb"]
    assert "a student's edition" in command("editions mine/out/student")[2]
    assert "replace their source" in command("editions mine/out/lecturer -o mine/out --force")[2]


def test_opening_a_students_edition_adds_no_solutions_to_it(command):
    command("editions mine")
    assert "nothing is added" in command("lab editions/student --copy-only")[1]
    assert sorted(path.name for path in Path("editions/student").iterdir()) == ["step.txt", "sums.ipynb"]
    assert "Copied" in command("lab editions/lecturer --copy-only")[1]


def hand_in(name, *changes, below=""):
    """The student's edition, with the cells that hold each text replaced by each code, and one added below."""
    book = nbformat.read("editions/student/sums.ipynb", as_version=4)
    for old, new in changes:
        next(cell for cell in book.cells if old in cell.source).source = new
    book.cells.append(new_code_cell(below))
    (path := Path("in", name)).parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(book, path)


def marks():
    with open("marks.csv", encoding="utf-8-sig", newline="") as file:
        return {row.pop("notebook"): row for row in csv.DictReader(file)}


def test_each_notebook_gets_its_own_marks_whatever_the_others_do(command):
    command("editions mine")
    length = "length = ...", "length = '125 cm'"
    hand_in("a dies.ipynb", length, ("ratio = ...", "import os\nos.remove('step.txt')\nos._exit(1)"))
    hang = "length = ...", "import time\nwhile True: print(time.sleep(0.01))"
    hand_in("b hangs.IPYNB.txt", hang, below="ratio = 7.5")
    hand_in(
        "c/Zoë's (1).ipynb",
        ("# Sums", "# My work"),
        ("guess = ...", "1 / 0"),
        ("length = ...", "length = 5 * step"),
        ("check(length", ""),
        ("ratio = ...", "ratio = 3"),
        ("check(ratio", "fm.check(ratio, 3)"),
    )
    Path("in/d.ipynb").write_text("{", encoding="utf-8")
    nbformat.write(new_notebook(cells=[new_code_cell("1")]), "in/e.ipynb")
    shutil.make_archive("in/f", "zip", "editions")
    Path("in/g.pdf").touch()
    status, said, _ = command("mark in --source mine --timeout 4")
    assert status == 0 and "runs the students' code" in said and "no notebooks: g.pdf." in said
    columns = "points", "out of", "exercise 1", "exercise 2"
    assert [[row[column] for column in columns] for row in marks().values()] == [
        ["1", "3", "1", "0"],
        ["2", "3", "0", "2"],
        ["1", "3", "1", "0"],
        *[[""] * 4] * 3,
    ]
    causes = (
        "kernel died",
        "cell 4: CellTimeoutError",
        "cell 1: ZeroDivisionError",
        "readable",
        "none of",
        "unpack",
    )
    assert all(cause in row["remarks"] for cause, row in zip(causes, marks().values(), strict=True))
    assert "c/Zoë's (1).ipynb" in marks() and Path("mine/step.txt").exists()


@pytest.mark.parametrize(("limit", "memory", "ending"), [(3, 0.5, "after 3 s"), (60, 1e-4, "GB")])
def test_what_cannot_be_interrupted_is_ended_with_all_that_it_started(
    limit, memory, ending, tmp_path, monkeypatch
):
    monkeypatch.setattr(marking, "_MEMORY", memory)
    sleeper = [sys.executable, "-c", "import time; time.sleep(100)", str(tmp_path)]
    code = f"import subprocess; subprocess.run({sleeper!r}, start_new_session=True)"
    assert ending in marking._supervised([sys.executable, "-c", code], tmp_path, limit)
    left = [one for one in psutil.process_iter(["cmdline"]) if one.info["cmdline"] == sleeper]
    assert psutil.wait_procs(left, timeout=5)[1] == []


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_ctrl_c_ends_a_refresh_and_not_only_its_present_notebook(command, keyboard):
    Path("two").mkdir()
    stop = f"import os, time\nos.kill({os.getpid()}, 2)\ntime.sleep(60)"
    for name, code in {"a": stop, "b": "open('ran', 'w')"}.items():
        nbformat.write(new_notebook(cells=[new_code_cell(code)]), f"two/{name}.ipynb")
    assert command("refresh two")[0] == 130 and not Path("two/ran").exists()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("editions nowhere", "or notebook nowhere"),
        ("editions first_steps", "no exercises"),
        ("mark nowhere", "no folder"),
        ("mark mine -o mine/step.txt", "--force"),
        ("mark mine --timeout 0", "--timeout"),
        ("serve 99", "or notebook 99"),
        ("serve mine", "one notebook"),
        ("serve --port 70000", "--port"),
        ("serve --preset best", "preset"),
        ("serve 4 --preset soliton", "for the workbench"),
    ],
)
def test_an_error_is_one_line(line, message, command):
    status, _, complaint = command(line)
    assert status == 1 and message in complaint and complaint.count("\n") == 1


def test_a_lesson_is_found_by_number_or_name():
    names = "4", "04", "solitons", "04_solitons.ipynb", "course/04_solitons"
    assert {located(name).name for name in names} == {"04_solitons.ipynb"}
    assert located("supercontinuum").parent.name == "course"


@pytest.mark.parametrize(
    ("options", "ip", "token"), [("", "127.0.0.1", False), ("--ip 0.0.0.0", "0.0.0.0", True)]
)
def test_it_would_listen_on_loopback_and_else_ask_for_a_token(options, ip, token, command, monkeypatch):
    servers = []
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setattr("voila.app.Voila.start", lambda app: servers.append((app, text(app.notebook_path))))
    assert command(f"serve {options}")[0] == 0
    ((server, code),) = servers
    assert (server.ip, server.auto_token) == (ip, token)
    assert code.endswith(f"fm.workbench(saving={not token})")


def test_a_served_lesson_shows_its_results_without_code_or_exercises(command):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    line = [sys.executable, "-m", "fmas_nb", "serve", "mine/sums.ipynb", "--no-browser", f"--port={port}"]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, encoding="utf-8") as server:
        try:
            url = next(found[0] for said in server.stderr if (found := re.match(r"http://\S+", said)))
            assert url.startswith("http://127.0.0.1:")
            page = build_opener(ProxyHandler({})).open(url, timeout=90).read().decode()
        finally:
            server.terminate()
            server.communicate(timeout=60)
    assert all(shown in page for shown in ("<title>Sums", "42042", "the last lesson", "What we found"))
    assert not any(
        hidden in page for hidden in ("7007", "Exercises", "Five steps", "No answer", "last.ipynb")
    )
