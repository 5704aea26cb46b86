"""Names the extra that a command lacks."""

from importlib.util import find_spec

MODULES = {"book": ["myst_nb", "sphinx_book_theme", "sphinx-mathjax-offline", "sphinx_revealjs"]}


def require_extra(extra: str) -> None:
    """Refuse in one line, before an import would fail."""
    if not all(map(find_spec, MODULES[extra])):
        raise ValueError(f'This needs the extra {extra}: pip install "ereplica[{extra}]".')
