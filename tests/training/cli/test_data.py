"""`cache-envs data`, against a server that the test starts."""

import hashlib
import io
import threading
import zipfile
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from cache_envs.data import read_trace
from cache_envs.data.published import FOLDER_VARIABLE, PUBLISHED
from cache_envs.errors import InputError
from cache_envs.registry import MAIN_ENV, make_config

LOG = b"timestamp,content_id\n" + b"".join(b"%d,%d\n" % (i, i % 7) for i in range(200))
with zipfile.ZipFile(_file := io.BytesIO(), "w") as _archive:
    _archive.writestr("set/ratings.dat", LOG)
FILES = {"A.csv": LOG, "set.zip": _file.getvalue()}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        _, kind, name = self.path.split("/")
        data = FILES[name]
        self.send_response(404 if kind == "missing" else 200)
        self.send_header("Content-Length", str(len(data)))
        self.end_headers()
        self.wfile.write({"cut": data[:100], "changed": data[::-1]}.get(kind, data))

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Every published address leads to it, so no test can reach another host."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}"
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path / "kept"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.chdir(tmp_path)
    for name, data in PUBLISHED.items():
        file, member = ("set.zip", "set/ratings.dat") if data.member else ("A.csv", "")
        digest = f"sha256:{hashlib.sha256(FILES[file]).hexdigest()}"
        own = replace(data, url=f"{server.url}/good/{file}", hash=digest, member=member)
        monkeypatch.setitem(PUBLISHED, name, own)
    yield server
    server.shutdown()
    server.server_close()


@pytest.mark.parametrize("name", ["iqiyi-a", "movielens-1m"])
def test_a_log_is_fetched_once_and_only_when_asked_and_then_has_a_name(server, cli, name):
    with pytest.raises(InputError, match=f"data get {name}"):
        read_trace(name)
    assert cli("data", "list", "--json").json["data"][name]["path"] is None
    assert not server.asked
    for _ in range(2):
        out = cli("data", "get", name).out
        assert (PUBLISHED[name].credit in out, PUBLISHED[name].terms in out) == (True, True)
    assert len(server.asked) == 1
    assert cli("inspect", name, "--json").json["requests"] == 200
    results = cli("compare", "--trace", name, "--policies", "lru", "--json").json
    assert results["config"]["trace"] == [name]


@pytest.mark.parametrize(
    ("kind", "cause"), [("missing", "404"), ("cut", "cut off"), ("changed", "hash is not")]
)
def test_a_failed_transfer_keeps_nothing(server, cli, tmp_path, kind, cause):
    result = cli("data", "get", "iqiyi-a", "--from", f"{server.url}/{kind}")
    assert (result.status, cause in result.err, len(result.err.splitlines())) == (2, True, 1)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_folder_takes_the_networks_place_and_a_damaged_copy_is_replaced(server, cli, tmp_path):
    (file := tmp_path / "from" / "deep" / "A.csv").parent.mkdir(parents=True)
    assert "has no A.csv" in cli("data", "get", "iqiyi-a", "--from", "from").err
    file.write_bytes(LOG[:-2])
    assert "another hash" in cli("data", "get", "iqiyi-a", "--from", "from").err
    file.write_bytes(LOG)
    for _ in range(2):
        assert cli("data", "get", "iqiyi-a", "--from", "from").status == 0
        assert PUBLISHED["iqiyi-a"].path.read_bytes() == LOG
        PUBLISHED["iqiyi-a"].path.write_bytes(b"damaged")
    assert not server.asked


def test_a_config_may_give_a_name_and_a_file_of_that_name_goes_first(server, cli, tmp_path):
    (config := tmp_path / "own" / "a.toml").parent.mkdir()
    config.write_text('trace = "iqiyi-a"')
    assert make_config(MAIN_ENV, config).trace == ("iqiyi-a",)
    (tmp_path / "iqiyi-a").write_text("1\n2\n1\n")
    assert len(read_trace("iqiyi-a")) == 3
    assert "did you mean" in cli("data", "get", "iqiyi").err


def test_the_hashes_are_those_of_the_real_files(shared_data, cli, tmp_path, monkeypatch):
    monkeypatch.setenv(FOLDER_VARIABLE, str(tmp_path))
    names = [name for name, data in PUBLISHED.items() if not data.member]
    assert cli("data", "get", *names, "--from", shared_data).status == 0
    assert [len(read_trace(name)) for name in names] == [97_878, 69_772, 103_182, 5771, 100_836]
