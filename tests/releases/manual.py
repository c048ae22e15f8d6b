"""What the manual shows, which is what a release promises."""

import ast
import inspect
import re
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("cache_envs", "baselines", "zoo", "training")
PAGES = [
    # The classes under that heading are not public.
    page.read_text("utf-8").partition("\n## Recipe tables\n")[0]
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if page.stem not in ("architecture", "upgrading")
]
TEXT = "\n".join(PAGES)
EXAMPLES = [path.read_text("utf-8") for path in sorted((ROOT / "examples").glob("*.py"))]


def words_in_code(text):
    code = " ".join(re.findall(r"```.*?```|`[^`\n]+`", text, re.DOTALL))
    return set(re.findall(r"\w+", code) + re.findall(r"\w[\w-]*", code))


WORDS = words_in_code(TEXT)


def code_blocks(text):
    return re.findall(r"```python\n(.*?)```", text, re.DOTALL)


def python_names():
    """The functions and classes that the pages name, and that their examples import."""
    names = set(re.findall(rf"\b(?:{'|'.join(PACKAGES)})(?:\.\w+)+", "\n".join([TEXT, *EXAMPLES])))
    names |= {f"{p}.{name}" for p in PACKAGES for name in WORDS & set(resolve_name(p).__all__)}
    for source in code_blocks(TEXT) + EXAMPLES:
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] in PACKAGES:
                names |= {f"{node.module}.{alias.name}" for alias in node.names}
    found = []
    for name in sorted(names):
        with suppress(ImportError, AttributeError, ValueError):  # Such as a file's name.
            found += [name] if callable(resolve_name(name)) else []
    return found


def shown_members(name, members):
    """Of a class's members, our own that the API page lists, or a page with its example names."""
    bases = [c for c in resolve_name(name).__mro__ if c.__module__.partition(".")[0] in PACKAGES]
    own = {member for c in bases for member in (*vars(c), *inspect.get_annotations(c))}
    if f"\n::: {name}\n" not in TEXT:
        examples = [p for p in PAGES if name.rpartition(".")[2] in "".join(code_blocks(p))]
        own &= words_in_code("\n".join(examples))
    return sorted(member for member in own & set(members) if not member.startswith("_"))


def shown(found):
    """The names, the `name=word` choices, and the paths to keys that are in the manual."""
    if isinstance(found, dict):
        return {key: kept for key, item in found.items() if (kept := shown(item))}
    return [name for name in found if set(name.rpartition(".")[2].split("=")) <= WORDS]
