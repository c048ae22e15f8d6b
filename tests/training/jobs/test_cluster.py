"""A real Ray cluster of two nodes, on loopback."""

import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace

import pytest

from cache_envs.errors import RunError
from tests.docs.pages import check_examples, shortened
from training.jobs import cluster as connecting
from zoo.manifest import read_manifest

pytest.importorskip("ray")

NODES = """
import socket, sys
from ray.cluster_utils import Cluster

node = dict(node_ip_address="127.0.0.1", num_cpus=1, num_gpus=0, resources={"TPU": 0})
cluster = Cluster()
try:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    cluster.add_node(include_dashboard=False, no_monitor=True, ray_client_server_port=port, **node)
    second = cluster.add_node(**node)
    print("address", cluster.address, f"ray://127.0.0.1:{port}", flush=True)
    for _ in sys.stdin:
        cluster.remove_node(second, allow_graceful=False)
        print("killed", flush=True)
finally:
    cluster.shutdown()
"""


@pytest.fixture(scope="module")
def cluster():
    """Its nodes work in another folder than the user, so relative paths mean nothing to them."""
    with TemporaryDirectory() as home:  # Short, since it holds Unix sockets.
        env = {
            "RAY_USAGE_STATS_ENABLED": "0",
            # Ray reports that statistics are off, unless it has no address to report to.
            "RAY_USAGE_STATS_REPORT_URL": "",
            # Otherwise Ray finds the node's address by pointing a socket at a public DNS server.
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
            # gRPC's fork handlers now and then kill the server that the head starts for a client.
            "GRPC_ENABLE_FORK_SUPPORT": "0",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": os.urandom(16).hex(),
            "RAY_TMPDIR": home,
            "HOME": home,
        }
        # Without this file Ray asks cloud metadata servers where it is, even with statistics off.
        Path(home, "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
        with subprocess.Popen(
            [sys.executable, "-c", NODES],
            cwd=home,
            env=os.environ | env,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        ) as nodes:
            address, client = next(
                line.split()[1:] for line in nodes.stdout if line.startswith("address")
            )
            assert address.startswith("127.0.0.1:")

            def kill_a_node():
                print(file=nodes.stdin, flush=True)
                assert any(line.startswith("killed") for line in nodes.stdout)

            yield SimpleNamespace(address=address, client=client, env=env, kill_a_node=kill_a_node)


def test_a_client_server_that_fails_to_start_is_tried_again_after_a_wait(monkeypatch):
    waits, failures = [], [4]

    def init(*_, **__):
        if failures[0]:
            failures[0] -= 1
            raise ConnectionAbortedError

    ray = SimpleNamespace(init=init, shutdown=lambda: None)
    monkeypatch.setattr(connecting, "time", SimpleNamespace(sleep=waits.append))
    connecting._connect(ray, "ray://head:1")
    assert (failures, waits) == ([0], [1, 2, 3, 4])
    failures[0] = 5
    with pytest.raises(RunError, match="GRPC_ENABLE_FORK_SUPPORT=0"):
        connecting._connect(ray, "ray://head:1")


def test_ray_gives_the_same_numbers_without_shared_files_and_after_a_kill(cluster, user):
    arguments = ("compare", "--policies", "fragile,steady,lfu,ppo,best-static", "--episodes", 3)
    arguments += ("--trace", "log.csv")
    remote = user(*arguments, "--ray", cluster.address, env=cluster.env, deaths=1)
    assert remote.status == 0, remote.err
    assert (user.starts("fragile"), user.starts("steady")) == (2, 1)
    assert remote.json["config"]["trace"] == ["log.csv"]
    assert remote.json == user(*arguments, "--jobs", 1).json


def test_a_mistake_found_on_ray_names_the_users_own_file(cluster, user):
    arguments = ("compare", "--policies", "fragile", "--episodes", 2, "--trace", "log.csv")
    result = user(*arguments, "--ray", cluster.address, env=cluster.env, refuse=True)
    assert (result.status, result.err) == (2, "error: cannot use log.csv; give another\n")


def test_agents_trained_on_ray_come_back_with_the_same_weights(cluster, user, tmp_path):
    arguments = ("train", "--algo", "a2c", "--steps", 10, "--trace", "log.csv", "--seeds", 1)
    arguments += ("--set", "horizon=5", "--set", "num_contents=8")
    remote = user(*arguments, "--out", "far", "--ray", cluster.address, env=cluster.env)
    assert remote.status == 0, remote.err
    assert remote.json["seeds"]["1"]["config"]["trace"] == ["log.csv"]
    user(*arguments, "--out", "near", "--jobs", 1)
    far, near = (next(tmp_path.glob(f"{out}/seed-1/weights-*")) for out in ("far", "near"))
    assert far.read_bytes() == near.read_bytes()


def test_the_guide_to_clusters_runs_and_ray_gives_its_local_results(cluster, tmp_path):
    guide = shortened("docs/guides/cluster.md")
    check_examples(guide, tmp_path, RAY_ADDRESS=cluster.address, **cluster.env)
    local, remote = (tmp_path / f"runs/{name}/results.json" for name in ("wide", "ray"))
    assert remote.read_bytes() == local.read_bytes()


def test_a_benchmark_through_the_client_survives_the_death_of_a_node(cluster, user, tmp_path):
    """It comes last, since it leaves the cluster with one node."""
    recipe = "steps = 1\nnum_envs = 2\nvalidations = 60\nvalidation_episodes = 2\n"
    (tmp_path / "r.toml").write_text(recipe + "[algo_settings]\nn_steps = 32\nn_epochs = 2\n")
    line = ("benchmark", "--tasks", "tiny", "--policies", "greedy,nash", "--out", "out")
    line += ("--train", "r.toml", "--steps", 6400, "--seeds", "0,1")
    folders = [tmp_path / f"out/agents/SmallCellTiny-v1/seed-{seed}" for seed in (0, 1)]
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(user, *line, "--ray", cluster.client, env=cluster.env)
        while not (running.done() or all((each / "manifest.json").exists() for each in folders)):
            time.sleep(0.05)
        before = [read_manifest(each).curve for each in folders if not running.done()]
        cluster.kill_a_node()
        remote = running.result()
    assert remote.status == 0, remote.err
    after = [read_manifest(each) for each in folders]
    assert sorted(len(each.resumed_by) for each in after) == [0, 1]
    for curve, manifest in zip(before, after, strict=True):
        assert manifest.curve[: len(curve)] == curve
        steps = [step for step, _ in manifest.curve]
        assert steps == sorted(set(steps))
    shutil.rmtree(tmp_path / "out/jobs")
    assert remote.json == user(*line, "--jobs", 1).json
