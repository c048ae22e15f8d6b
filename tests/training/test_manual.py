from pathlib import Path

import pytest

from training.manual import refreshed

PAGES = sorted((Path(__file__).parents[2] / "docs").rglob("*.md"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_settings_tables_are_current(page):
    text = page.read_text("utf-8")
    assert refreshed(text) == text, "run: python -m training.manual docs"
