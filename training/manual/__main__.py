"""`python -m training.manual docs` rewrites the settings tables in a folder of pages."""

import sys
from pathlib import Path

from training.manual.tables import refreshed

for path in Path(sys.argv[1]).rglob("*.md"):
    path.write_text(refreshed(path.read_text("utf-8")), "utf-8")
