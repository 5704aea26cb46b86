"""A user's own text in a plot: never a formula, and never an empty box."""

from functools import cache

from matplotlib import font_manager
from matplotlib.text import Text

PLACEHOLDER_FONT = "Last Resort"  # has a box for every character
REGULAR = 400  # the weight of plain text; matplotlib warns when a family lacks it


@cache
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(font_manager.get_font(path).get_charmap())
    except (OSError, RuntimeError):  # a font that has gone, or that FreeType cannot scale
        return frozenset()


@cache
def _family_with(character: str) -> str | None:
    """An installed font family whose regular face has this character."""
    fonts = font_manager.fontManager.ttflist
    names = {font.name for font in fonts if font.weight == REGULAR and font.style == "normal"}
    for name in sorted(name for name in names if not name.startswith(PLACEHOLDER_FONT)):
        face = font_manager.findfont(font_manager.FontProperties(family=[name]))
        if ord(character) in _characters(face):
            return name
    return None


def as_typed(text: Text) -> None:
    r"""Show the text in any fonts that it needs. A character that none has appears as \u6771."""
    usual = _characters(font_manager.findfont(text.get_fontproperties()))
    families = list(text.get_fontfamily())
    shown = []
    for character in text.get_text():
        if character != "\n" and ord(character) not in usual:
            family = _family_with(character) if character.isprintable() else None
            if family is None:
                character = character.encode("unicode_escape").decode()
            elif family not in families:
                families.append(family)
        shown.append(character)
    text.set(text="".join(shown), fontfamily=families, parse_math=False)
