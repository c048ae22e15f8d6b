import errno
import os
from concurrent.futures import ThreadPoolExecutor

import pytest
from filelock import Timeout

from cache_envs.files import locked


def test_a_held_lock_refuses_another_and_leaves_no_file(tmp_path):
    path = tmp_path / ".lock"
    with locked(path, wait=False):
        for _ in range(2):
            with pytest.raises(Timeout), locked(path, wait=False):
                pass
    assert not path.exists()


def test_those_who_wait_take_turns(tmp_path):
    (counter := tmp_path / "count").write_text("0")

    def add_one(_):
        with locked(tmp_path / ".lock", wait=True):
            counter.write_text(str(int(counter.read_text()) + 1))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(add_one, range(40)))
    assert counter.read_text() == "40"


@pytest.mark.parametrize("wait", [False, True])
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_work_goes_on_where_the_file_system_has_no_locks(code, wait, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    (path := tmp_path / ".lock").touch()  # As a killed run leaves it.
    with pytest.warns(UserWarning, match="cannot lock .*start no other run"), locked(path, wait):
        (tmp_path / "result").touch()
    assert [each.name for each in tmp_path.iterdir()] == ["result"]
