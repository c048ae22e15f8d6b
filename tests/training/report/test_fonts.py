import warnings

import gymnasium as gym
import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.image import imread

from cache_envs.registry import MAIN_ENV
from cache_envs.views.picture import picture
from training.report.drawing import encode, wrapped


def write_font(path, letter):
    """A font whose one letter is a filled square."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 1000), (1000, 1000), (1000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    font = FontBuilder(1000)
    font.setupGlyphOrder([".notdef", "square"])
    font.setupCharacterMap({ord(letter): "square"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    font.setupHorizontalMetrics({".notdef": (1000, 0), "square": (1000, 0)})
    font.setupHorizontalHeader(ascent=1000, descent=0)
    font.setupNameTable({"familyName": f"Square {ord(letter)}", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """The machine's fonts: a damaged one, and one for each of two letters."""
    (tmp_path / "damaged.ttf").write_text("not a font")
    for letter in "缓한":
        write_font(tmp_path / f"{ord(letter)}.ttf", letter)
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: map(str, tmp_path.glob("*.ttf")))
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])


def labelled(text):
    figure = Figure((3, 2))
    figure.text(0.1, 0.3, text, size=48)
    return figure


def titled(text):
    env = gym.make(MAIN_ENV, render_mode="rgb_array")
    env.reset(seed=0)
    return picture(env.unwrapped.episodes.scene(0)._replace(title=text))


@pytest.mark.filterwarnings("error")
def test_each_letter_is_drawn_with_a_font_that_has_it(installed, tmp_path, caplog):
    (tmp_path / "label.png").write_bytes(encode(labelled("缓한"), "png"))
    inked = (imread(tmp_path / "label.png")[..., 0] < 0.5).sum()
    assert inked == pytest.approx(2 * (48 / 72 * 150) ** 2, rel=0.05)
    assert encode(labelled("缓한"), "pdf").startswith(b"%PDF")
    inked = np.sum(titled("缓한")[..., 0] < 128) - np.sum(titled("")[..., 0] < 128)
    assert inked == pytest.approx(2 * (14 / 72 * 100) ** 2, rel=0.15)
    assert caplog.messages == []


def test_a_letter_in_no_font_gives_one_warning_with_the_cure(installed):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        encode(labelled("存 cache"), "png")
        encode(labelled("存 cache"), "pdf")
        titled("存 cache")
    (warning,) = caught
    assert "install a Noto font" in str(warning.message)


def test_a_chinese_letter_takes_the_room_of_two():
    assert wrapped("缓存" * 4, 8) == "缓存缓存\n缓存缓存"
    assert wrapped("ab" * 4, 8) == "abababab"
