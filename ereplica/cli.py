"""The `ereplica` command."""

import argparse
import re
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from . import __version__, detect_command
from .files import all_notebooks, bundled, write_atomically


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # so that -1e-3 and -1,1 are values

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _value(text: str) -> Any:
    """A notebook parameter as Python would read it: 500, 0.6, 1/500, True, None, or else text."""
    numerator, _, denominator = text.partition("/")
    for read in int, float, lambda _: float(numerator) / float(denominator):
        try:
            return read(text)
        except (ValueError, ZeroDivisionError):
            continue
    return {"true": True, "false": False, "none": None}.get(text.lower(), text)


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


def _parameters(options: argparse.Namespace) -> dict[str, Any]:
    return {name: _value(text) for name, text in options.parameters}


def _figures(options: argparse.Namespace) -> None:
    from . import runner

    paper = [path for path in all_notebooks() if path.parent.name == "paper"]
    notebooks = [path for path in paper if options.only in path.name]
    if not notebooks:
        names = ", ".join(path.stem for path in paper)
        raise ValueError(f"--only {options.only} matches none of {names}.")
    parameters = _parameters(options) | {"output_dir": str(options.out)}
    with tempfile.TemporaryDirectory() as scratch:
        runner.execute_all(notebooks, options.build or Path(scratch), parameters)
    print(f"Figures and tables are in {options.out}")


def _report(options: argparse.Namespace) -> None:
    from . import runner, site

    if not options.file.is_file():
        raise ValueError(f"{options.file}: no such file.")
    parameters = _parameters(options) | {"file": str(options.file), "output_dir": str(options.out)}
    runner.execute_all([bundled("notebooks") / "own_data.ipynb"], options.out, parameters)
    print(f"The report is {site.write_page(options.out / 'own_data.ipynb')}")


def _site(options: argparse.Namespace) -> None:
    from . import site

    print(f"Open {site.build(options.out, _parameters(options))}")


def _notebooks(options: argparse.Namespace) -> None:
    for source in all_notebooks():
        target = options.dir / source.relative_to(bundled("notebooks"))
        target.parent.mkdir(parents=True, exist_ok=True)
        if not target.exists():
            write_atomically(target, source.read_bytes())
        elif target.read_bytes() != source.read_bytes():
            print(f"Kept your {target}")
    print(f"Start at {options.dir / 'index.ipynb'}")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="ereplica", description="Change detection with e-detectors.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    detect = commands.add_parser("detect", help="look for a change in a column of a file")
    detect_command.add_options(detect)
    detect.set_defaults(command=detect_command.detect)

    figures = commands.add_parser("figures", help="recompute the paper's figures and tables")
    figures.add_argument("--out", type=Path, default="figures", metavar="DIR", help="where to")
    figures.add_argument(
        "--only", default="", metavar="WORD", help="notebooks with this in the name"
    )
    figures.add_argument("--build", type=Path, metavar="DIR", help="keep the executed notebooks")
    _add_notebook_options(figures)
    figures.set_defaults(command=_figures)

    report = commands.add_parser("report", help="run the own-data notebook on a file")
    report.add_argument("file", type=Path)
    report.add_argument("--out", type=Path, default="build/report", metavar="DIR")
    _add_notebook_options(report)
    report.set_defaults(command=_report)

    site = commands.add_parser("site", help="run every notebook and link them as HTML pages")
    site.add_argument("--out", type=Path, default="build/html", metavar="DIR")
    _add_notebook_options(site)
    site.set_defaults(command=_site)

    notebooks = commands.add_parser("notebooks", help="copy the notebooks out, keeping your edits")
    notebooks.add_argument("dir", type=Path)
    notebooks.set_defaults(command=_notebooks)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 when done, 1 when a notebook fails, 2 for bad input, 130 after Ctrl-C."""
    try:
        options = _parser().parse_args(arguments)
        options.command(options)
    except (ValueError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        message = f"{error.filename}: {error.strerror}" if named else str(error)  # type: ignore[union-attr]
        print("ereplica:", " ".join(message.split()), file=sys.stderr)
        return 2
    except RuntimeError as error:
        print("ereplica:", error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("ereplica: interrupted", file=sys.stderr)
        return 130
    return 0
