"""`python -m docs.tools` rewrites the manual's reference tables, and the version."""

from pathlib import Path

from cache_envs.files import write_atomically
from docs.tools.blocks import pages
from docs.tools.reference import refreshed

for path in (*pages(), Path("CITATION.cff")):
    if (written := refreshed(text := path.read_text("utf-8"))) != text:
        write_atomically(path, written)
