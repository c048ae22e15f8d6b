"""Record the present code as a release: `python -m tests.releases.record NAME`."""

import json
import re
import shutil
import sys
from collections import defaultdict
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import cache_envs
from tests.releases.cases import ROOT, cases, write_files
from tests.releases.probes import observe

RELEASES = Path(__file__).resolve().parent
WIDTH = 160


def as_text(value, indent=""):
    """JSON with a line for each value that fits on one, so that it is small and can be edited."""
    text, inner = json.dumps(value), indent + " "
    if len(text) <= WIDTH or not isinstance(value, dict | list):
        return text
    if isinstance(value, dict):
        lines = [f"{inner}{json.dumps(key)}: {as_text(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(lines) + "}"
    if all(isinstance(item, int | float) for item in value):
        return text
    return "[\n" + ",\n".join(inner + as_text(item, inner) for item in value) + "]"


def _write(folder):
    (files := folder / "files").mkdir()
    records = defaultdict(dict)
    with chdir(files):
        write_files()
        for probe, name, given, tolerance in cases():
            print(f"{probe}: {name}", file=sys.stderr)
            found = observe(probe, given, files)
            if tolerance:
                found = json.loads(
                    json.dumps(found), parse_float=lambda x: float(f"{float(x):.7g}")
                )
            records[probe][name] = {"given": given, "tolerance": tolerance, "found": found}
    for probe, record in records.items():
        (folder / f"{probe}.json").write_text(as_text(record) + "\n")


def record(name):
    if not re.fullmatch(r"\w[\w.-]*", name):
        sys.exit(f"a release cannot be called {name!r}; give its version or its commit")
    if (RELEASES / name).exists():
        sys.exit(f"{name} is recorded already, and a record is never replaced; give a new name")
    if not Path(cache_envs.__file__).resolve().is_relative_to(ROOT):
        sys.exit("cache_envs is imported from another copy; run this from the top of the clone")
    with TemporaryDirectory() as draft:
        (folder := Path(draft, name)).mkdir()
        _write(folder)
        shutil.copytree(folder, RELEASES / name)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m tests.releases.record NAME")
    record(sys.argv[1])
