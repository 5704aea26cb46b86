"""The `ereplica` command."""

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from . import __version__


class _Parser(argparse.ArgumentParser):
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

    notebooks = [path for path in runner.paper_notebooks() if options.only in path.name]
    if not notebooks:
        names = ", ".join(path.stem for path in runner.paper_notebooks())
        raise ValueError(f"--only {options.only} matches none of {names}.")
    parameters = _parameters(options) | {"output_dir": str(options.out)}
    with tempfile.TemporaryDirectory() as scratch:
        runner.execute_all(notebooks, options.build or Path(scratch), parameters)
    print(f"Figures and tables are in {options.out}")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="ereplica", description="Change detection with e-detectors.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    figures = commands.add_parser("figures", help="recompute the paper's figures and tables")
    figures.add_argument("--out", type=Path, default="figures", metavar="DIR", help="where to")
    figures.add_argument(
        "--only", default="", metavar="WORD", help="notebooks with this in the name"
    )
    figures.add_argument("--build", type=Path, metavar="DIR", help="keep the executed notebooks")
    _add_notebook_options(figures)
    figures.set_defaults(command=_figures)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Exit status: 0 when done, 1 when a notebook fails, 2 for bad input, 130 after Ctrl-C."""
    try:
        options = _parser().parse_args(arguments)
        options.command(options)
    except (ValueError, OSError) as error:
        print("ereplica:", " ".join(str(error).split()), file=sys.stderr)
        return 2
    except RuntimeError as error:
        print("ereplica:", error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("ereplica: interrupted", file=sys.stderr)
        return 130
    return 0
