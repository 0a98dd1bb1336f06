"""The `fmas-nb` command."""

import argparse
import io
import shutil
import signal
import sys
import time
import warnings
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import numpy as np

from .. import app
from ..config import VERSION
from ..data_io import read_h5, write_scenario
from ..data_io._files import require_writable
from ..data_io.atomic import replacing
from ..errors import AccuracyWarning, Interrupted, PropagationError
from ..grid import Grid
from ..models import CustomModelPCF
from ..propagation_constant.builtin import PCF_W0
from ..solver.paper import SOLVERS
from ..support.late import late
from ..teaching.editions import is_for_students
from ..tools import sech
from ..units import pretty
from .books import bundled_notebooks, files_in, notebooks_in, refresh

_FAILED, _INTERRUPTED = 1, 130


def _complain(kind: str, message: object) -> None:
    print(f"fmas-nb: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def _require_free(path: str, force: bool, remedy: str, keep: str | None = None) -> None:
    require_writable(path, keep)
    if Path(path).expanduser().exists() and not force:
        raise FileExistsError(f"{path} exists. Replace it with --force, or {remedy}.")


def _run(args: argparse.Namespace) -> int:
    scenario = read_h5(args.file)
    output = scenario.out_file_path if args.output is None else args.output
    _require_free(output, args.force, "name another file with -o", keep=args.file)
    start = time.perf_counter()
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system's Ctrl-C
    try:
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            ds = app.run(
                scenario, args.model, args.solver, del_G=args.del_G, output=output, progress=not args.quiet
            )
    except (PropagationError, Interrupted) as ending:
        if ending.result is None:
            raise
        cause = str(ending).partition(" The part computed")[0]
        _complain("error", f"{cause} The part computed is in {output}.")
        return _INTERRUPTED if isinstance(ending, Interrupted) else _FAILED
    finally:
        signal.signal(signal.SIGTERM, before)
    for finding in ds.attrs["findings"]:
        _complain("warning", finding)
    if not args.quiet:
        length = pretty(ds.attrs["z_range"], "length")
        print(
            f"Wrote {output}: {ds.z.size} slices of {ds.t.size} points over {length}, "
            f"{ds.attrs['model']} by {ds.attrs['solver']} in {time.perf_counter() - start:.1f} s."
        )
    return 0


def _example(args: argparse.Namespace) -> int:
    _require_free(args.file, args.force, "name another file")
    grid = Grid(t_max=3500.0, t_num=2**14)
    fiber = CustomModelPCF(grid.w)
    write_scenario(
        args.file,
        t_max=grid.t_max,
        t_num=grid.t_num,
        z_max="10 cm",
        z_num=4000,
        z_skip=40,
        E_0t=100 * sech(grid.t / 28.4) * np.cos(PCF_W0 * grid.t),
        out_file_path=f"{Path(args.file).stem}_result.h5",
        **{name: getattr(fiber, name) for name in ("beta_w", "n2", "fR", "tau1", "tau2")},
    )
    print(
        f"Wrote {args.file}: a 10 kW pulse in 10 cm of photonic crystal fibre. Next: fmas-nb run {args.file}"
    )
    return 0


def _notebooks_near(folder: Path) -> list[Path]:
    """Those in a folder, and where the course would be put."""
    return [path for place in (folder, folder / "course") for path in place.glob("*.ipynb") if path.is_file()]


def _copy_notebooks(target: Path) -> None:
    if any(is_for_students(path.read_bytes()) for path in _notebooks_near(target)):
        print(f"{target} holds a student's edition, so nothing is added to it.", flush=True)
        return
    source, copied, kept = bundled_notebooks(), 0, 0
    target.mkdir(parents=True, exist_ok=True)
    for name in files_in(source):
        file = source / name
        if (target / name).exists():
            kept += (target / name).read_bytes() != file.read_bytes()
            continue
        with replacing(target / name) as draft:
            shutil.copyfile(file, draft)
        copied += 1
    note = f" Kept {kept} that differ from the originals; delete one to get it afresh." if kept else ""
    print(f"Copied {copied} {'file' if copied == 1 else 'files'} to {target}.{note}", flush=True)


def _lab(args: argparse.Namespace) -> int:
    folder = Path(args.folder).expanduser().resolve()
    _copy_notebooks(folder)
    if not args.copy_only:
        index = [str(path) for path in sorted(folder.glob("*index.ipynb"))[:1]]
        address = [f"--{name}={value}" for name in ("ip", "port") if (value := getattr(args, name))]
        options = [f"--ServerApp.root_dir={folder}", *address, *args.for_jupyter]
        import_module("jupyterlab.labapp").main([*index, *options])
    return 0


def _announce(source: str | Path) -> None:
    _, names = notebooks_in(source)
    what = source if len(names) == 1 else f"the notebooks in {source}"
    print(f"Running {what}. This can take minutes.", flush=True)


def _html(args: argparse.Namespace) -> int:
    source = late("cli.classroom", "located")(args.source)
    index = Path(args.output, "index.html")
    require_writable(index)
    _announce(source)
    pages = late("cli.pages", "export_html")(source, Path(args.output).expanduser())
    count, start = ("1 page", pages[0]) if len(pages) == 1 else (f"{len(pages)} pages", index)
    print(f"Wrote {count}. Open {start} in a browser.")
    return 0


def _refresh(args: argparse.Namespace) -> int:
    _announce(args.source)
    count = len(refresh(args.source))
    print(f"Saved {count} {'notebook' if count == 1 else 'notebooks'} with fresh outputs.")
    return 0


def _editions(args: argparse.Namespace) -> int:
    source, target = late("cli.classroom", "located")(args.source), Path(args.output).expanduser()
    count = late("cli.classroom", "write_editions")(source, target, args.force)
    lessons = "1 lesson" if count == 1 else f"{count} lessons"
    print(f"Wrote {lessons} twice. Hand out {target / 'student'}, and keep {target / 'lecturer'}.")
    return 0


def _mark(args: argparse.Namespace) -> int:
    _require_free(args.output, args.force, "name another file with -o")
    source, output = late("cli.classroom", "located")(args.source), Path(args.output).expanduser()
    count = late("cli.classroom", "mark_folder")(args.folder, source, output, args.timeout)
    print(f"Wrote {args.output}, with {count} {'row' if count == 1 else 'rows'}.")
    return 0


def _serve(args: argparse.Namespace) -> int:
    path = None if args.page == "workbench" else late("cli.classroom", "located")(args.page)
    if args.preset is not None:
        if path is not None:
            raise ValueError(f"--preset is for the workbench, not for {args.page}. Leave one of them out.")
        # A wrong name fails here, not before the class.
        late("widgets.bench", "workbench")(args.preset).close()
    late("cli.classroom", "serve")(path, args.preset, args.ip, args.port, not args.no_browser)
    return 0


def _reference(args: argparse.Namespace) -> int:
    page = late("cli.reference", "reference")()
    if args.output is None:
        print(page, end="")
    else:
        with replacing(args.output) as draft:
            draft.write_text(page, encoding="utf-8")
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="fmas-nb", description="Ultrashort pulses in nonlinear fibres.")
    parser.add_argument("--version", action="version", version=f"fmas-nb {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")

    def command(name: str, action: object, text: str, epilog: str | None = None) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=text, description=f"{text[0].upper()}{text[1:]}.", epilog=epilog)
        sub.set_defaults(action=action)
        return sub

    run = command("run", _run, "run a scenario file and save the result")
    run.add_argument("file", help="the scenario, an HDF5 file")
    run.add_argument("-o", "--output", help="where to save the result (default: the file's out_file_path)")
    run.add_argument("-f", "--force", action="store_true", help="replace the output if it exists")
    run.add_argument("--model", help=f"{', '.join(app.MODELS)} (default: the file's, else the first)")
    run.add_argument("--solver", help=f"{', '.join(SOLVERS)} (default: the file's, else IFM_RK4IP)")
    run.add_argument(
        "--del-G", "--tol", type=float, metavar="ERROR", help="the goal error of an adaptive solver"
    )
    run.add_argument("-q", "--quiet", action="store_true", help="show only warnings and errors")

    example = command("example", _example, "write an example scenario file")
    example.add_argument("file", nargs="?", default="scenario.h5", help="default: %(default)s")
    example.add_argument("-f", "--force", action="store_true", help="replace the file if it exists")

    text = "copy the notebooks to a folder, never over files that are there, and open JupyterLab"
    lab = command(
        "lab", _lab, text, "Further options, such as --no-browser or --browser NAME, go to JupyterLab."
    )
    lab.add_argument("folder", nargs="?", default="fmas-notebooks", help="default: %(default)s")
    lab.add_argument("--copy-only", action="store_true", help="do not open JupyterLab")
    lab.add_argument("--ip", help="the address for JupyterLab to listen on")
    lab.add_argument("--port", help="the port for JupyterLab to listen on")

    lessons = "a notebook, a folder, or a lesson's number or name (default: the package's notebooks)"
    html = command("html", _html, "run notebooks and export them as pages that need no kernel and no network")
    html.add_argument("source", nargs="?", help=lessons)
    html.add_argument(
        "-o", "--output", default="html", help="the folder for the pages (default: %(default)s)"
    )

    again = command("refresh", _refresh, "run notebooks and save them in place, with their pictures")
    again.add_argument("source", help="a notebook, or a folder of them")

    both = command(
        "editions", _editions, "write the lessons for students, and with solutions for their lecturer"
    )
    both.add_argument("source", nargs="?", help=lessons)
    both.add_argument("-o", "--output", default="editions", help="the folder for both (default: %(default)s)")
    both.add_argument("-f", "--force", action="store_true", help="replace editions that exist")

    caution = "Marking runs the students' code, with your rights on this machine."
    mark = command("mark", _mark, "run handed-in notebooks, and write their marks as a table", caution)
    mark.add_argument("folder", help="the handed-in notebooks, under any names and in any subfolders")
    mark.add_argument("--source", help=f"what the editions were made from: {lessons}")
    mark.add_argument("-o", "--output", default="marks.csv", help="the table (default: %(default)s)")
    mark.add_argument("-f", "--force", action="store_true", help="replace the table if it exists")
    mark.add_argument("--timeout", type=int, default=60, help="seconds for each cell (default: %(default)s)")

    serve = command("serve", _serve, "serve the workbench, or a lesson, as a page without code")
    serve.add_argument(
        "page",
        nargs="?",
        default="workbench",
        help="a notebook, or a lesson's number or name (default: workbench)",
    )
    serve.add_argument("--preset", help="the workbench's first preset: a built-in one, or your own")
    serve.add_argument("--ip", default="127.0.0.1", help="the address to listen on (default: %(default)s)")
    serve.add_argument("--port", type=int, default=8866, help="the first port to try (default: %(default)s)")
    serve.add_argument("--no-browser", action="store_true", help="do not open a browser")

    names = command("reference", _reference, "list the public names, each with the start of its docstring")
    names.add_argument("-o", "--output", help="a Markdown file to write or replace (default: print the list)")
    return parser


def _with_values_joined(argv: Sequence[str]) -> list[str]:
    """`lab --browser firefox` as `lab --browser=firefox`, so that no option's value is taken for the folder."""
    words = list(argv)
    if words[:1] != ["lab"]:
        return words
    flags = import_module("jupyterlab.labapp").LabApp.flags
    switches = {"help", "h", *(name for key in flags for name in np.ravel(key))}
    joined = words[:1]
    for word in words[1:]:
        name = joined[-1].lstrip("-")
        is_open = joined[-1].startswith("-") and "=" not in name and name not in switches
        if is_open and not word.startswith("-") and not "copy-only".startswith(name):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def main(argv: Sequence[str] | None = None) -> int:
    """Carry out a command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a legacy code page has no µ
    parser = _parser()
    args, unknown = parser.parse_known_args(_with_values_joined(sys.argv[1:] if argv is None else argv))
    action, args.for_jupyter = getattr(args, "action", None), unknown
    if unknown and action is not _lab:
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    if action is None:
        parser.print_help()
        return 0
    try:
        return action(args)
    except (OSError, ValueError, RuntimeError, MemoryError) as error:
        _complain("error", error)
        return _FAILED
    except KeyboardInterrupt:
        _complain("error", "Interrupted.")
        return _INTERRUPTED
