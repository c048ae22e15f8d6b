"""MkDocs hooks: the README is the front page, and equations become MathML, with no script."""

import re
from html import unescape
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    readme = Path(config.docs_dir).with_name("README.md").read_text("utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    return files


def on_page_content(html: str, **_: Any) -> str:
    def as_mathml(found: re.Match[str]) -> str:
        math = convert(unescape(found[2]), display="block" if found[1] == "div" else "inline")
        return f'<{found[1]} class="arithmatex">{math}</{found[1]}>'

    return MATH.sub(as_mathml, html)
