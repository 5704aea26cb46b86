"""The `ereplica` command. Each subcommand imports what it needs, so that --help is quick."""

import argparse
import io
import re
import signal
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import NoReturn

from .. import __version__
from ..files import all_notebooks, bundled, make_folder, write_atomically

BOOK_MODULES = "myst_nb", "sphinx_book_theme", "sphinx-mathjax-offline", "sphinx_revealjs"
MOVE_NO_NUMBER = {"workers", "scheduler"}  # of the parameters
FAILED, BAD_INPUT = 1, 2  # exit statuses
KILLED_BY = 128  # plus the signal's number


class _Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str | None = None, **_: object) -> None:
        """Read -1e-3 and -1,1 as values and not as flags, as Python does from 3.14 on.

        There is no public setting. If this one goes, it does no harm, and --mean=-1,1 still works.
        """
        super().__init__(prog, description=description, allow_abbrev=False)
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _add_notebook_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a notebook parameter, such as -p runs 500",
    )


def _parameters(options: argparse.Namespace, notebooks: Sequence[Path]) -> dict[str, object]:
    if not options.parameters:
        return {}
    from . import runner
    from .options import parameter

    known = set().union(*map(runner.parameters_of, notebooks))
    if unknown := sorted({name for name, _ in options.parameters} - known):
        raise ValueError(f"No parameter {unknown[0]!r}; there are {', '.join(sorted(known))}.")
    return {name: parameter(name, text) for name, text in options.parameters}


def _figures(options: argparse.Namespace) -> None:
    from . import runner

    paper = [path for path in all_notebooks() if path.parent.name == "paper"]
    notebooks = [path for path in paper if options.only in path.name]
    if not notebooks:
        names = ", ".join(path.stem for path in paper)
        raise ValueError(f"--only {options.only} matches none of {names}.")
    parameters = _parameters(options, notebooks)
    out = options.out or Path("figures")
    if options.out is None and parameters.keys() - MOVE_NO_NUMBER:
        out = Path("build/figures")
        print(f"These parameters are your own, so figures/ is left alone, and {out} is written.")
    make_folder(out)
    with tempfile.TemporaryDirectory() as scratch:
        build = options.build or Path(scratch)
        runner.execute_all(notebooks, build, parameters | {"output_dir": str(out)})
    print(f"Figures and tables are in {out}")


def _report(options: argparse.Namespace) -> None:
    from ..analysis.watching import retire
    from ..provenance import manifest
    from . import page, reports, runner
    from .options import FLAGS, given, monitoring

    if not options.file.is_file():
        raise ValueError(f"{options.file}: no such file.")
    notebook = bundled("notebooks") / "own_data.ipynb"
    out = options.out
    monitoring(options)
    parameters = _parameters(options, [notebook]) | given(options, FLAGS)
    unlisted = set(parameters) - runner.parameters_of(notebook)
    parameters["more"] = {name: parameters.pop(name) for name in sorted(unlisted)}
    parameters |= {"file": str(options.file), "output_dir": str(out)}
    for sentence in reports.make_way(make_folder(out)):
        print(sentence)
    try:
        runner.execute_all([notebook], out, parameters)
    except runner.NotebookError:
        retire(out)
        manifest.record(out, [], None)
        raise
    report = page.write_page(out / notebook.name)
    reports.record(out)
    print(f"The report is {report}")


def _site(options: argparse.Namespace) -> None:
    if not all(map(find_spec, BOOK_MODULES)):  # refuse in one line, before an import would fail
        raise ValueError('This needs the extra book: pip install "ereplica[book]".')
    from . import book

    print(f"Open {book.build(options.out, _parameters(options, all_notebooks()))}")


def _write_unless_edited(target: Path, content: bytes) -> None:
    if not target.exists():
        make_folder(target.parent)
        write_atomically(target, content)
    elif target.read_bytes() != content:
        print(f"Kept your {target}")


def _notebooks(options: argparse.Namespace) -> None:
    from ..teaching import handouts

    if options.nbgrader:
        for lesson in (path for path in all_notebooks() if path.parent.name == "tutorials"):
            target = options.dir / "source" / lesson.stem / lesson.name
            _write_unless_edited(target, handouts.for_nbgrader(lesson))
        print(f"Each lesson is an assignment in {options.dir / 'source'}")
        return
    for source in all_notebooks():
        content = handouts.for_students(source) if options.student else source.read_bytes()
        target = options.dir / source.relative_to(bundled("notebooks"))
        _write_unless_edited(target, handouts.with_manual_inside(content))
    handouts.copy_manual(options.dir)
    print(f"Start at {options.dir / 'index.ipynb'}")


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    """The options for reading data are slow to import, and are added only if `words` need them."""
    parser = _Parser("ereplica", "Change detection with e-detectors.")
    parser.add_argument("--version", action="version", version=__version__)
    add_command = parser.add_subparsers(required=True, metavar="COMMAND").add_parser

    command = add_command("detect", help="find the changes in a column of a file")
    if "detect" in words:
        from . import detect

        detect.add_options(command)
        command.set_defaults(command=detect.detect)

    command = add_command("figures", help="recompute the paper's figures and tables")
    about = "where to; by default figures, or with parameters of your own build/figures"
    command.add_argument("--out", type=Path, metavar="DIR", help=about)
    about = "notebooks with this in the name"
    command.add_argument("--only", default="", metavar="WORD", help=about)
    command.add_argument("--build", type=Path, metavar="DIR", help="keep the executed notebooks")
    _add_notebook_options(command)
    command.set_defaults(command=_figures)

    command = add_command("report", help="run the own-data notebook on a file")
    command.add_argument("file", type=Path)
    command.add_argument("--out", type=Path, default="build/report", metavar="DIR")
    _add_notebook_options(command)
    command.set_defaults(command=_report)
    if "report" in words:
        from .options import add_flags

        add_flags(command)

    command = add_command("site", help="build the book: the notebooks, the manual and the API")
    command.add_argument("--out", type=Path, default="build/html", metavar="DIR")
    _add_notebook_options(command)
    command.set_defaults(command=_site)

    command = add_command("notebooks", help="copy the notebooks out, keeping your edits")
    command.add_argument("dir", type=Path)
    about = "with empty answer cells in place of the solutions"
    forms = command.add_mutually_exclusive_group()
    forms.add_argument("--student", action="store_true", help=about)
    about = "the lessons alone, as the source of an nbgrader course"
    forms.add_argument("--nbgrader", action="store_true", help=about)
    command.set_defaults(command=_notebooks)
    return parser


class _Terminated(KeyboardInterrupt):
    """SIGTERM, which is tidied up after as Ctrl-C is."""


@contextmanager
def _catching_sigterm() -> Iterator[None]:
    def terminate(*_: object) -> NoReturn:
        raise _Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def main(arguments: Sequence[str] | None = None) -> int:
    """Status: 0 done, 1 a notebook failed, 2 bad input, 3 a change if asked, 128 + a signal."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may have no place in its encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if arguments is None else arguments
    try:
        options = _parser(words).parse_args(words)
        with _catching_sigterm():
            return options.command(options) or 0
    except (ValueError, OSError) as error:
        message = str(error)
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}"
        print("ereplica:", message, file=sys.stderr)
        return BAD_INPUT
    except MemoryError:
        print("ereplica: out of memory. Take fewer rows, as --where does.", file=sys.stderr)
        return BAD_INPUT
    except RuntimeError as error:
        print("ereplica:", error, file=sys.stderr)
        return FAILED
    except KeyboardInterrupt as stop:
        print("ereplica: interrupted", file=sys.stderr)
        return KILLED_BY + (signal.SIGTERM if isinstance(stop, _Terminated) else signal.SIGINT)
