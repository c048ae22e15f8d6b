"""Fonts for labels in scripts that matplotlib's own font lacks, such as Chinese."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache

from matplotlib import font_manager, rc_context
from matplotlib.artist import Artist
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def _lacking(font: FT2Font, letters: Iterable[str]) -> frozenset[str]:
    return frozenset(c for c in letters if c.isprintable() and not font.get_char_index(ord(c)))


def _preference(path: str) -> tuple[bool, bool, str]:
    """Upright fonts without serifs come first, since they match the rest of a figure."""
    return "Serif" in path, "Regular" not in path, path


@cache
def _families_with(letters: frozenset[str]) -> list[str]:
    """The installed fonts are listed anew, since matplotlib's list may be older than they are."""
    families = []
    for path in sorted(font_manager.findSystemFonts(), key=_preference):
        with suppress(OSError, RuntimeError):  # Damaged, or of bitmaps alone.
            font = FT2Font(path)
            # Apple's Last Resort has a box for every letter.
            if (left := _lacking(font, letters)) != letters and "LastResort" not in path:
                font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                letters = left
        if not letters:
            return families
    warnings.warn(
        "no installed font has all the letters of your labels, so pictures show boxes for them; "
        "install a Noto font for their script (for Chinese, `apt install fonts-noto-cjk`), or "
        "use other labels",
        stacklevel=1,
    )
    return families


@contextmanager
def fallback_fonts(artist: Artist) -> Iterator[None]:
    """Measure or draw the artist's texts in this block, with fonts that have their letters."""
    usual = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    foreign = {text: _lacking(usual, text.get_text()) for text in artist.findobj(Text)}
    if not (letters := frozenset().union(*foreign.values())):
        yield
        return
    for text in filter(foreign.get, foreign):
        families = dict.fromkeys([*text.get_fontfamily(), *_families_with(letters)])
        text.set(family=list(families), weight="normal")  # Many such fonts have no bold.
    # A PDF can embed only TrueType fonts as type 42, and Noto's Chinese ones are OpenType.
    with rc_context({"pdf.fonttype": 3}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield
