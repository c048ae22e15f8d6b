"""Record the present code as a release: `python -m tests.releases.record VERSION`."""

import inspect
import json
import re
import shlex
import shutil
import sys
import time
from collections import defaultdict
from contextlib import chdir
from pathlib import Path
from pkgutil import resolve_name
from tempfile import TemporaryDirectory

import gymnasium as gym
import numpy as np
from stable_baselines3 import DQN, PPO

import baselines
import cache_envs
import training
import zoo
from cache_envs.registry import lineage
from tests.releases import manual
from tests.releases.probes import INPUTS, cli, interpreter, observe

RELEASES = Path(__file__).resolve().parent
WIDTH = 160

MAIN, SEATS, REQUESTS = "SmallCellCaching-v0", "RestaurantCaching-v0", "RequestCaching-v0"
TINY = {"num_cells": 2, "num_users": 4, "num_contents": 6, "cache_size": 2, "horizon": 8}
SMALL = {
    MAIN: {"num_cells": 3, "num_users": 9, "num_contents": 12, "cache_size": 3, "horizon": 12},
    "MeanFieldCaching-v0": {"num_cells": 4, "num_contents": 3, "horizon": 5},
    "SocialCaching-v0": {"num_cells": 5, "num_users": 20, "num_contents": 12, "num_providers": 3},
    "MultiCellCaching-v0": {"small_per_cell": 2, "num_users": 12, "num_contents": 24, "horizon": 3},
    SEATS: {"num_cells": 3, "num_users": 12, "num_contents": 30, "cache_size": 3},
    "D2DCaching-v0": {"num_users": 20, "horizon": 4},
}
SMALL["SocialCaching-v1"] = SMALL["SocialCaching-v0"]
DAY = SMALL[MAIN] | {"horizon": 48}
SIZES = SMALL | {
    REQUESTS: SMALL[MAIN],
    "SmallCellTiny-v0": {"horizon": 30},
    "SmallCellDaily-v0": DAY,
    "SmallCellCommute-v0": DAY,
    "SmallCellWhole-v0": SMALL[MAIN] | {"cache_size": [2, 3, 4]},
    "SmallCellWired-v0": SMALL[MAIN] | {"wire_neighbours": 2, "macro_cache_size": 3},
    "SmallCellCity-v0": SMALL[MAIN] | {"horizon": 24, "num_clusters": 2, "area_m": 500},
}
"""Settings under which an id's policies are quick."""
VARIANTS = {
    "whole contents": {"coded": False, "size_spread": 0.4},
    "zipf demand": {"demand": "zipf"},
    "social demand": {"demand": "social"},
    "moving users": {"speed_mps": 1.5, "spectrum": "rsrp", "observe_popularity": "noisy"},
    "trace": {"trace": "trace.csv", "num_contents": 10, "cache_size": 2, "requests_per_slot": 8},
    "sites": {"sites": "sites.csv"},
    "config file": {"config": "config.toml"},
    "swap": {"actions": "swap"},
    "top-k": {"actions": "top-k"},
    "expiry": {"lifetime_slots": 4},
    "hits only": {"observe_misses": False},
    "requests by user": {"observe_users": True},
}
SHIPPED = {
    "graph-es": (MAIN, "es"),
    "graph-ppo": (MAIN, "npg"),
    "graph-players": (MAIN, "self-play"),
    "graph-sac": (MAIN, "sac"),
    "requests-es": (REQUESTS, "es"),
    "requests-dqn": (REQUESTS, "dqn"),
    "pairs-ppo": ("D2DCaching-v0", "ppo"),
    "turns": ("MultiCellCaching-v0", "ppo"),
    "generalist": (MAIN, "generalist"),
    "requests-generalist": (REQUESTS, "generalist"),
    "dqn-swap": (MAIN, "dqn-swap"),
}
"""Agents to copy. Their names may later stand for other weights, so only the copies are pinned."""
STOCK = {"a2c": MAIN, "td3": MAIN, "dqn": SEATS, "maskable-ppo": SEATS}
"""Agents to train with a tiny stock network."""


def _sets(settings):
    return " ".join(f"--set {name}={value}" for name, value in settings.items())


SHORT = "--config config.toml --episodes 2 --jobs 1"
COMPARISON = f"compare {SHORT} --policies lfu,greedy"
BENCHMARK = "benchmark --suite 2 --policies mine=none --tasks tiny,whole --quick --jobs 1"
TUNING = "tune --config config.toml --policies lfu --episodes 2 --out tuned.toml"
SEEDS = f"train --recipe recipe.toml --seeds 1 --jobs 1 --out runs/seeds {_sets(TINY)}"
INTERRUPTED = {
    "learning": f"train --out runs/learning --steps 4096 {_sets(TINY)}",
}
PRINTING = {
    "compare": f"compare --policies lfu,runs/seeds/seed-1 --tune --exploitability --episodes 2 "
    f"--jobs 1 {_sets(TINY)}",
    "sweep": f"compare {SHORT} --policies none --sweep zipf=0.5,1",
    "benchmark": BENCHMARK,
    "train": f"train --recipe recipe.toml --out new {_sets(TINY)}",
    "solve": f"solve D2DCaching-v0 {_sets(SMALL['D2DCaching-v0'])}",
    "reproduce": "reproduce evolutionary",
}
"""The commands whose JSON the manual describes."""


def quick_settings(env):
    """An id without settings of its own takes those of its -v0, or of the main environment."""
    return SIZES.get(env) or SIZES.get(env.rpartition("-")[0] + "-v0", SMALL[MAIN])


def _size(env):
    return TINY if env == MAIN else SMALL[env]


def _interrupt(line, reached):
    """Kill a training run as soon as it has `reached` some point."""
    with interpreter("-c", "from training.cli import main; main()", *shlex.split(line)) as process:
        try:
            while not reached():
                assert process.poll() is None, f"`cache-envs {line}` ended before it was stopped"
                time.sleep(0.01)
        finally:
            process.kill()


def _has_learned():
    manifest = Path("runs/learning/manifest.json")
    return manifest.exists() and json.loads(manifest.read_text())["steps"] > 0


def _write_agents():
    for name, (env, shipped) in SHIPPED.items():
        shutil.copytree(Path(zoo.__file__).with_name("agents") / env / shipped, f"agents/{name}")
    for algo, env in STOCK.items():
        Path("stock.toml").write_text(Path("recipe.toml").read_text().replace("a2c", algo))
        training.train(f"agents/mlp-{algo}", env, recipe="stock.toml", **_size(env))
    for folder in list(Path("agents").iterdir()):
        (weights,) = folder.glob("weights-*")
        if any(RELEASES.glob(f"*/files/{weights}")):
            shutil.rmtree(folder)
    swaps = gym.make(MAIN, actions="swap", **SMALL[MAIN])
    stock = DQN("MlpPolicy", swaps, policy_kwargs={"net_arch": [4]}, gamma=0.0, seed=0)
    stock.learn(1000).save("agents/stock.zip")
    rows = PPO(zoo.RowPolicy, swaps, n_steps=256, gamma=0.0, learning_rate=3e-3, seed=0)
    rows.learn(2048).save("agents/rows.zip")


def write_files():
    """Write one of each stored format into the working folder, so that every path is relative."""
    shutil.copytree(INPUTS, ".", dirs_exist_ok=True)
    cli(TUNING)
    cli(f"{COMPARISON} --out comparison")
    cli(f"{BENCHMARK} --out benchmark")
    _write_agents()
    cli(SEEDS)
    _interrupt(INTERRUPTED["learning"], _has_learned)
    _trim()


def _trim():
    """Remove the inputs, and what nothing reads."""
    for pattern in ("**/logs", "**/report", "*/figures", "benchmark/jobs"):
        for folder in list(Path().glob(pattern)):
            shutil.rmtree(folder)
    unread = ("stock.toml", "agents/*/checkpoint.*", "*/*.html", "**/*.part", "**/.lock")
    for pattern in (*unread, *(each.name for each in INPUTS.iterdir())):
        for file in list(Path().glob(pattern)):
            file.unlink()


def name_cases():
    """Each case's probe, name and arguments."""
    yield "python_names", "all", {"names": manual.python_names()}
    blocks = manual.code_blocks((manual.ROOT / "docs/reference/extending.md").read_text("utf-8"))
    yield "script", "extending", {"lines": "\n".join(blocks).splitlines()}
    commands = (manual.ROOT / "docs/reference/commands.md").read_text("utf-8")
    for command in re.findall(r"^## ([a-z]+(?: [a-z]+)?)", commands, re.MULTILINE):
        yield "flags", command, {"command": command}
    for name, line in PRINTING.items():
        yield "json_keys", name, {"line": line}
    for env in dict.fromkeys(lineage(each)[-1] for each in cache_envs.env_ids()):
        yield "settings", env, {"env": env}
        yield "policies", env, {"env": env}
    scripted = [n for n, each in baselines.registry.entries(MAIN).items() if each.kind != "bound"]
    yield "policy_settings", MAIN, {"env": MAIN, "names": scripted}
    yield "recipes", "all", {}


def promised(probe, found):
    """Of what a probe found, the part that later releases are held to."""
    if probe == "python_names":
        return {
            name: ["is a class", *manual.shown_members(name, ways)]
            if inspect.isclass(resolve_name(name))
            else ways
            for name, ways in found.items()
        }
    if probe in ("json_keys", "settings", "policies", "policy_settings", "recipes"):
        return manual.shown(found)
    return json.loads(json.dumps(found), parse_float=lambda text: float(f"{float(text):.7g}"))


def _episode(env, settings, seed=3, most=28):
    """Actions for up to `most` steps, which pass the end of the main environment's first period."""
    with chdir(INPUTS):
        made = gym.make(env, **settings)
    made.reset(seed=seed)
    rng, actions, ended = np.random.default_rng(0), [], []
    while len(actions) < most and not any(ended):
        if isinstance(made.action_space, gym.spaces.Discrete):
            action = stored = int(rng.choice(np.flatnonzero(made.unwrapped.action_masks())))
        else:
            action, stored = np.zeros(made.action_space.shape), round(rng.random(), 7)
        _, _, *ended, _ = made.step(action)
        actions.append(stored)
    return {"env": env, "settings": settings, "seed": seed, "actions": actions}


def episode_cases():
    for env in cache_envs.env_ids():
        yield "episodes", env, _episode(env, {})
        if env not in (SEATS, REQUESTS):
            given = {"env": env, "settings": quick_settings(env), "seed": 3}
            yield "players", env, given | {"actions": [0.3819661, 0.2360679]}
    for name, settings in VARIANTS.items():
        yield "episodes", name, _episode(MAIN, settings)


def file_cases(files):
    stored = {name: (env, quick_settings(env)) for name, (env, _) in SHIPPED.items()}
    stored |= {f"mlp-{algo}": (env, _size(env)) for algo, env in STOCK.items()}
    for path in sorted((files / "agents").iterdir()):
        env, settings = stored.get(path.name, (MAIN, SMALL[MAIN]))
        yield "agents", path.name, {"path": f"agents/{path.name}", "env": env, "settings": settings}
    line = f"compare {SHORT} --policies lfu --tuned tuned.toml"
    yield "tuned_settings", "lfu", {"path": "tuned.toml", "line": line}
    yield "training_runs", "recipe", {"line": PRINTING["train"]}
    yield "training_runs", "seeds", {"line": f"{SEEDS} --resume --steps 60"}
    for name, line in INTERRUPTED.items():
        yield "training_runs", name, {"line": f"{line} --resume"}
    yield "comparisons", "small", {"line": COMPARISON, "out": "comparison"}
    yield "benchmarks", "quick", {"line": BENCHMARK, "out": "benchmark"}
    yield "kept_jobs", "comparison", {"folder": "comparison/jobs"}


def read_records():
    paths = sorted(RELEASES.glob("*/record.json"))
    return {path.parent.name: json.loads(path.read_text()) for path in paths}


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
    with chdir(files):
        write_files()
    earlier, record = read_records().values(), defaultdict(dict)
    new_episodes = [
        (probe, name, given)
        for probe, name, given in episode_cases()
        if not any(name in each.get(probe, ()) for each in earlier)
    ]
    for probe, name, given in [*name_cases(), *new_episodes, *file_cases(files)]:
        print(f"{probe}: {name}", file=sys.stderr)
        found = promised(probe, observe(probe, given, files))
        record[probe][name] = {"given": given, "found": found}
    (folder / "record.json").write_text(as_text(record) + "\n")


def record(name):
    if not re.fullmatch(r"\w[\w.-]*", name):
        sys.exit(f"a release cannot be called {name!r}; give its version")
    if (RELEASES / name).exists():
        sys.exit(f"{name} is recorded already, and a record is never replaced; give a new name")
    if not Path(cache_envs.__file__).resolve().is_relative_to(manual.ROOT):
        sys.exit("cache_envs is imported from another copy; run this from the top of the clone")
    with TemporaryDirectory() as draft:
        (folder := Path(draft, name)).mkdir()
        _write(folder)
        shutil.copytree(folder, RELEASES / name)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m tests.releases.record VERSION")
    record(sys.argv[1])
