"""`python -m training.manual docs` rewrites the settings tables and the version in the pages."""

import sys
from pathlib import Path

from training.manual.tables import refreshed

folder = Path(sys.argv[1])
for path in (*folder.rglob("*.md"), *folder.resolve().parent.glob("CITATION.cff")):
    path.write_text(refreshed(path.read_text("utf-8")), "utf-8")
