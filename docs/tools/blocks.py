"""Generated tables inside the written pages. Each stands between two comments that name it."""

import re
from collections.abc import Mapping
from pathlib import Path

from cache_envs.files import write_atomically

BLOCK = re.compile(r"(<!-- generated: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)


def pages(root: Path = Path()) -> list[Path]:
    return [root / "README.md", *sorted((root / "docs").rglob("*.md"))]


def filled(page: str, blocks: Mapping[str, str]) -> str:
    """The page, with each of these blocks that it has written anew."""
    return BLOCK.sub(
        lambda m: f"{m[1]}\n{blocks[m[2]]}\n\n{m[3]}" if m[2] in blocks else m[0], page
    )


def publish(blocks: Mapping[str, str], root: Path = Path()) -> None:
    """Write each block into the page that names it. If one has no place, nothing is written."""
    texts = {page: page.read_text("utf-8") for page in pages(root)}
    places = {found[2] for text in texts.values() for found in BLOCK.finditer(text)}
    if missing := sorted(blocks.keys() - places):
        raise LookupError(f"no page has <!-- generated: {missing[0]} -->; add it to one")
    for page, text in texts.items():
        if (written := filled(text, blocks)) != text:
            write_atomically(page, written)
