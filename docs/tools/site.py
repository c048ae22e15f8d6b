"""A Markdown extension for the site: equations become MathML, so that no script is loaded."""

import re
from html import unescape

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.postprocessors import Postprocessor

MATH = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


class _Equations(Postprocessor):
    def run(self, text: str) -> str:
        def mathml(found: re.Match[str]) -> str:
            display = "block" if found[1] == "div" else "inline"
            equation = convert(unescape(found[2]), display=display)
            return f'<{found[1]} class="arithmatex">{equation}</{found[1]}>'

        return MATH.sub(mathml, text)


class MathML(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        md.postprocessors.register(_Equations(md), "mathml", 0)
