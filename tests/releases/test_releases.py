import json
import re

import pytest

from tests.releases.matching import differences
from tests.releases.probes import observe
from tests.releases.record import RELEASES, record

FOLDERS = sorted(files.parent for files in RELEASES.glob("*/files"))
CASES = [
    pytest.param(folder, file.stem, case, id=f"{folder.name}-{file.stem}-{name}")
    for folder in FOLDERS
    for file in sorted(folder.glob("*.json"))
    for name, case in json.loads(file.read_text()).items()
]
each_release = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


@pytest.mark.parametrize(("folder", "probe", "case"), CASES)
def test_what_was_released_still_holds(folder, probe, case):
    present = observe(probe, case["given"], folder / "files")
    if broken := list(differences(case["found"], present, case["tolerance"])):
        pytest.fail("\n".join([f"since release {folder.name}:", *broken]), pytrace=False)


@each_release
def test_a_record_holds_no_absolute_path(folder):
    absolute = re.compile(rb"""["' =]/(home|Users|root|tmp|var|work|mnt|opt)/""")
    files = [path for path in folder.rglob("*") if path.is_file()]
    assert [path for path in files if absolute.search(path.read_bytes())] == []


def test_a_record_is_never_replaced():
    with pytest.raises(SystemExit, match="recorded already"):
        record(FOLDERS[0].name)
