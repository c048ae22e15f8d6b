"""Pin corrected results: `python -m tests.releases.corrections HEADING CASES PLACES`.

A record is never edited. corrections.json holds each value that has been corrected since, under
the heading of docs/upgrading.md that tells users of it. CASES and PLACES are regular expressions,
for a failing test's id and for the places in it that the correction explains.
"""

import json
import re
import sys

from tests.releases.matching import GONE, changes, corrected
from tests.releases.probes import observe
from tests.releases.record import RELEASES, as_text

FILE = RELEASES / "corrections.json"
FOLDERS = sorted(files.parent for files in RELEASES.glob("*/files"))
CORRECTIONS = json.loads(FILE.read_text())
CASES = {
    f"{folder.name}-{file.stem}-{name}": (folder, file.stem, case)
    for folder in FOLDERS
    for file in sorted(folder.glob("*.json"))
    for name, case in json.loads(file.read_text()).items()
}


def expected_and_present(name):
    """What a case must find and what it finds, and its tolerance."""
    folder, probe, case = CASES[name]
    values = {k: v for cases in CORRECTIONS.values() for k, v in cases.get(name, {}).items()}
    present = observe(probe, case["given"], folder / "files")
    return corrected(case["found"], values), present, case["tolerance"]


def pin(heading, cases, places):
    pinned = CORRECTIONS.pop(heading, {})  # The latest heading's values count.
    CORRECTIONS[heading] = pinned
    for name in filter(re.compile(cases).search, CASES):
        for where, old, new in changes(*expected_and_present(name)):
            if new is not GONE and re.search(places, where):
                print(f"{name}{where}: {old!r} is now {new!r}", file=sys.stderr)
                pinned.setdefault(name, {})[where] = new
    FILE.write_text(as_text(CORRECTIONS) + "\n")


if __name__ == "__main__":
    if len(sys.argv) != 4:
        sys.exit(__doc__)
    pin(*sys.argv[1:])
