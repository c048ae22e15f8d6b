import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a clone")
def test_a_checkout_as_on_windows_has_the_same_bytes(tmp_path):
    def checked_out(autocrlf):
        git = "git", "-c", f"core.autocrlf={autocrlf}", "checkout-index", "--all"
        subprocess.run([*git, f"--prefix={tmp_path / autocrlf}/"], cwd=ROOT, check=True)
        files = (path for path in (tmp_path / autocrlf).rglob("*") if path.is_file())
        return {path.relative_to(tmp_path / autocrlf): path.read_bytes() for path in files}

    plain, converted = checked_out("false"), checked_out("true")
    assert len(plain) > 100
    assert [path for path in plain if plain[path] != converted[path]] == []
