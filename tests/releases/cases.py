"""What the next record will hold. Earlier records carry their own cases, and never read these."""

import ast
import json
import re
import shlex
import shutil
import time
from pathlib import Path
from pkgutil import resolve_name

import gymnasium as gym
import numpy as np
import safetensors.numpy
import typer.main

import baselines
import cache_envs
import training
import zoo
from baselines.registry import entries
from cache_envs.tasks import EVERY_TASK
from tests.releases.describing import PACKAGES
from tests.releases.probes import cli, python
from training.cli import app
from training.manual.experiments import own_agents

ROOT = Path(__file__).resolve().parents[2]
EXACT, SIMULATED, DECIDED, TRAINED = 0.0, 1e-4, 1e-3, 2e-2
"""Relative tolerances. Rounding grows through a policy's decisions, and more through training."""
SEARCHED = 5e-2
"""For a search among near ties, which takes another path on another processor."""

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
    "coordinator": (MAIN, "pathwise"),
    "coordinator-players": (MAIN, "pathwise-local"),
    "graph-es": (MAIN, "es"),
    "graph-ppo": (MAIN, "ppo"),
    "graph-players": (MAIN, "self-play"),
    "graph-sac": (MAIN, "sac"),
    "graph-day": ("SmallCellDaily-v0", "es"),
    "graph-age": ("SmallCellViral-v0", "ppo"),
    "requests-es": (REQUESTS, "es"),
    "requests-dqn": (REQUESTS, "dqn"),
    "pairs-sac": (MAIN, "sac-pairs"),
    "pairs-ppo": ("D2DCaching-v0", "ppo"),
    "turns": ("MultiCellCaching-v0", "ppo"),
    "generalist": (MAIN, "generalist"),
    "requests-generalist": (REQUESTS, "generalist"),
    "dqn-swap": (MAIN, "dqn-swap"),
}
"""Agents to copy. Their names may later stand for other weights, so only the copies are pinned."""
STOCK = {"a2c": MAIN, "td3": MAIN, "dqn": SEATS, "maskable-ppo": SEATS}
"""Agents to train with a tiny stock network."""
MENTIONED = {"baselines.small_cell.planning": ["Scene"], "cache_envs.model": ["Choice", "Players"]}
"""Classes that a user's subclass needs, and that no example imports."""

CONFIG = """format = 1
num_cells = 3
num_users = 6
num_contents = 8
cache_size = [1, 2, 3]
horizon = 30
demand = "zipf"
zipf = 0.8
"""
RECIPE = """format = 1
algo = "{algo}"
steps = 40
num_envs = 2
validation_episodes = 2

[network_settings]
net_arch = [4]
"""
REPORT = "compare --config config.toml --policies lfu,greedy --episodes 2 --jobs 1"
BENCHMARK = "benchmark --policies mine=none --tasks tiny,whole --quick --jobs 1"
UNREPEATABLE = ["versions", "wall_seconds", "weights_sha256"]


def _sets(settings):
    return " ".join(f"--set {name}={value}" for name, value in settings.items())


def quick_settings(env):
    """An id without settings of its own takes those of its -v0, or of the main environment."""
    return SIZES.get(env) or SIZES.get(env.rpartition("-")[0] + "-v0", SMALL[MAIN])


def _size(env):
    return TINY if env == MAIN else SMALL[env]


SEEDS = f"train --recipe recipe.toml --seeds 1 --jobs 1 --out runs/seeds {_sets(TINY)}"
INTERRUPTED = {
    "learning": f"train --out runs/learning --steps 4096 {_sets(TINY)}",
    "warm-start": f"train --algo pathwise --out runs/warm-start --steps 2550 {_sets(TINY)}",
}


def _interrupt(line, reached):
    """Kill a training run as soon as it has `reached` some point."""
    with python("-c", "from training.cli import main; main()", *shlex.split(line)) as process:
        try:
            while not reached():
                assert process.poll() is None, f"`cache-envs {line}` ended before it was stopped"
                time.sleep(0.01)
        finally:
            process.kill()


def _has_learned():
    manifest = Path("runs/learning/manifest.json")
    return manifest.exists() and json.loads(manifest.read_text())["steps"] > 0


def _is_warming():
    checkpoint = Path("runs/warm-start/checkpoint.safetensors")
    return checkpoint.exists() and "warm/updates" in safetensors.numpy.load(checkpoint.read_bytes())


def _write_inputs():
    rng = np.random.default_rng(0)
    rows = [
        f"{2 * n},c{min(rng.zipf(1.4), 15)},u{(user := rng.integers(6))},s{user % 2}\n"
        for n in range(480)
    ]
    Path("trace.csv").write_text("".join(["time,content,user,cell\n", *rows]))
    Path("sites.csv").write_text("x,y\n10,20\n150,40\n80,170\n")
    Path("friends.csv").write_text("user,friend\n1,2\n2,3\n3,1\n3,4\n")
    Path("config.toml").write_text(CONFIG)
    Path("recipe.toml").write_text(RECIPE.format(algo="a2c"))


def write_files():
    """Write one of each stored format into the working folder, so that every path is relative."""
    _write_inputs()
    cli("tune --config config.toml --policies lfu --episodes 2 --out tuned.toml")
    cli(f"{REPORT} --out comparison")
    cli(f"{BENCHMARK} --out benchmark")
    for name, (env, shipped) in SHIPPED.items():
        shutil.copytree(Path(zoo.__file__).with_name("agents") / env / shipped, f"agents/{name}")
    for algo, env in STOCK.items():
        (recipe := Path("stock.toml")).write_text(RECIPE.format(algo=algo))
        training.train(f"agents/mlp-{algo}", env, recipe=recipe, **_size(env))
    cli(SEEDS)
    _interrupt(INTERRUPTED["learning"], _has_learned)
    _interrupt(INTERRUPTED["warm-start"], _is_warming)
    _trim()


def _trim():
    """Remove TensorBoard's files, which are named after the machine, and what nothing reads."""
    path = Path("runs/seeds/jobs/seed-1.json")
    note = json.loads(path.read_text())
    note["files"] = {name: each for name, each in note["files"].items() if "logs/" not in name}
    path.write_text(json.dumps(note))
    for pattern in ("**/logs", "**/start", "**/report", "*/figures"):
        for folder in list(Path().glob(pattern)):
            shutil.rmtree(folder)
    for pattern in ("stock.toml", "agents/*/checkpoint.*", "*/*.html", "**/*.part"):
        for file in list(Path().glob(pattern)):
            file.unlink()


def _code_blocks(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)


def _public_names():
    """Every `__all__`, and whatever the manual and the examples import."""
    public = {module: set(names) for module, names in MENTIONED.items()}
    for file in (f for package in PACKAGES for f in (ROOT / package).rglob("__init__.py")):
        if "__all__" in file.read_text():
            module = ".".join(file.parent.relative_to(ROOT).parts)
            public.setdefault(module, set()).update(resolve_name(module).__all__)
    pages = [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]
    sources = [block for page in pages for block in _code_blocks(page)]
    sources += [file.read_text() for file in (ROOT / "examples").glob("*.py")]
    for node in (node for source in sources for node in ast.walk(ast.parse(source))):
        if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] in PACKAGES:
            public.setdefault(node.module, set()).update(alias.name for alias in node.names)
    return {module: sorted(names) for module, names in sorted(public.items())}


def _episode(env, settings, seed=3, most=28):
    """Actions for up to `most` steps, which pass the end of the main environment's first period."""
    made, rng, actions, ended = gym.make(env, **settings), np.random.default_rng(0), [], []
    made.reset(seed=seed)
    while len(actions) < most and not any(ended):
        if isinstance(made.action_space, gym.spaces.Discrete):
            action = stored = int(rng.choice(np.flatnonzero(made.unwrapped.action_masks())))
        else:
            action, stored = np.zeros(made.action_space.shape), round(rng.random(), 7)
        _, _, *ended, _ = made.step(action)
        actions.append(stored)
    shown = [1, len(actions)]
    return {"env": env, "settings": settings, "seed": seed, "actions": actions, "shown": shown}


def _commands():
    short = "--config config.toml --episodes 2 --jobs 1"
    lines = {
        "list": ("list", EXACT, ["summary"]),
        "compare": (f"compare --policies lfu,lru {_sets(TINY)} --jobs 1", DECIDED, []),
        "compare by default": (f"compare {short}", EXACT, ["policies", "against"]),
        "compare with bounds": (
            f"compare --policies lfu,best-static,clairvoyant --episodes 2 --jobs 1 {_sets(TINY)}",
            DECIDED,
            ["requests", "misses", "significant"],
        ),
        "compare exploitability": (f"compare {short} --policies lfu --exploitability", DECIDED, []),
        "compare a sweep": (f"compare {short} --policies lfu --sweep zipf=0.5,1", DECIDED, []),
        "compare a trace": (
            "compare --policies lfu,lru --trace trace.csv --jobs 1 --set requests_per_slot=8",
            DECIDED,
            [],
        ),
        "tuned settings": (f"compare {short} --policies lfu --tuned tuned.toml", DECIDED, []),
        "tune": (
            "tune --config config.toml --policies lfu --episodes 2 --out tuned.toml",
            TRAINED,
            ["settings"],
        ),
        "inspect a trace": (
            "inspect trace.csv --fit fitted.toml --set requests_per_slot=8",
            SIMULATED,
            ["fit"],
        ),
        "inspect sites": ("inspect sites.csv", SIMULATED, []),
        "inspect friendships": ("inspect friends.csv --kind friendships", EXACT, []),
        "reproduce": ("reproduce evolutionary", EXACT, ["claims"]),
        "recipe": (
            f"train --recipe recipe.toml --out new {_sets(TINY)}",
            TRAINED,
            [*UNREPEATABLE, "step"],
        ),
        "resume seeds": (f"{SEEDS} --resume --steps 60", TRAINED, [*UNREPEATABLE, "step"]),
    }
    for name, line in INTERRUPTED.items():
        lines[f"resume {name}"] = (f"{line} --resume", TRAINED, [*UNREPEATABLE, "step"])
    for env, settings in SMALL.items():
        loose = ["strategy", "history", "exploitability", "certificate", "residual"]
        lines[f"solve {env}"] = (f"solve {env} {_sets(settings)}", DECIDED, loose)
    for name, (line, tolerance, loose) in lines.items():
        yield "commands", name, {"line": line, "loose": loose}, tolerance


def cases():
    """Each case's probe, name, arguments and tolerance. The files must be in the working folder."""
    for module, public in _public_names().items():
        yield "names", module, {"module": module, "public": public}, EXACT
    yield "objects", MAIN, {"env": MAIN}, EXACT
    for name in typer.main.get_command(app).commands:
        yield "flags", name, {"name": name}, EXACT
    code = "\n".join(_code_blocks(ROOT / "docs/reference/extending.md")).splitlines()
    yield "examples", "extending", {"code": code}, EXACT

    for env in cache_envs.env_ids():
        small = {"env": env, "settings": quick_settings(env)}
        inherited = set(zoo.names(env)) - set(own_agents(env))
        replayed = {name for name, each in entries(env).items() if each.in_hindsight}
        yield "settings", env, {"env": env, "left_out": sorted(inherited | replayed)}, EXACT
        yield "episodes", env, _episode(env, {}), SIMULATED
        # `random` is seeded by the observation's bits, which another processor may round otherwise.
        steady = [name for name in baselines.names(env) if name != "random"]
        if env in EVERY_TASK:
            steady.remove("stackelberg")
            yield "policies", f"stackelberg on {env}", small | {"names": ["stackelberg"]}, SEARCHED
        if env in EVERY_TASK and env != MAIN:
            steady = [name for name in steady if name not in ("best-static", "clairvoyant")]
        yield "policies", env, small | {"names": steady}, DECIDED
        if env not in (SEATS, REQUESTS):
            yield "players", env, small | {"seed": 3, "actions": [0.3819661, 0.2360679]}, SIMULATED
    for name, settings in VARIANTS.items():
        yield "episodes", name, _episode(MAIN, settings), SIMULATED

    stored = {name: (env, quick_settings(env)) for name, (env, _) in SHIPPED.items()}
    stored |= {f"mlp-{algo}": (env, _size(env)) for algo, env in STOCK.items()}
    for name, (env, settings) in stored.items():
        yield (
            "agents",
            name,
            {"folder": f"agents/{name}", "env": env, "settings": settings},
            DECIDED,
        )
    yield "reports", "comparison", {"line": REPORT, "out": "comparison"}, DECIDED
    yield "benchmarks", "quick", {"line": BENCHMARK, "out": "benchmark"}, DECIDED
    yield "kept_jobs", "comparison", {"folder": "comparison/jobs"}, SIMULATED
    yield from _commands()
