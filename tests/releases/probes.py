"""Each probe uses the project as a user would, and returns what it saw as plain data.

Records name the probes and their arguments, so a probe may gain keys and optional arguments only.
The only imports that are not public are those of `flags` and `kept_jobs`.
"""

import io
import json
import os
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path
from pkgutil import resolve_name
from tempfile import TemporaryDirectory

import gymnasium as gym
import numpy as np
import typer.main

import baselines
import cache_envs
import training
import zoo
from tests.releases import describing
from tests.releases.matching import as_set, keys_of, loosened
from training.cli import main

PROBES = {}


def probe(function):
    PROBES[function.__name__] = function
    return function


def observe(name, given, files):
    """What a probe finds, as JSON values, when it runs in a copy of a release's files."""
    with TemporaryDirectory() as folder:
        shutil.copytree(files, folder, dirs_exist_ok=True)
        with chdir(folder):
            found = PROBES[name](**given)
    return json.loads(json.dumps(found, default=lambda array: array.tolist()))


def cli(line):
    """What a command that must succeed prints."""
    status = 0
    with redirect_stdout(io.StringIO()) as printed:
        try:
            main(shlex.split(line))
        except SystemExit as ending:
            status = ending.code
    assert not status, f"`cache-envs {line}` ended with status {status}"
    return printed.getvalue()


def python(*arguments):
    """A new interpreter that imports the same copy of the project as this one."""
    root = Path(cache_envs.__file__).parents[1]
    return subprocess.Popen([sys.executable, *arguments], env=os.environ | {"PYTHONPATH": root})


def spread(size, stride):
    """(size,) numbers in [0, 1) with no ties, which every processor rounds alike."""
    return np.arange(1, size + 1) * stride % 1


def fingerprint(array):
    """The mean and two weighted means, which change if entries change or swap places."""
    flat = np.ravel(array).astype(float)
    weights = [np.ones(flat.size), spread(flat.size, 0.6180339887), spread(flat.size, 0.0137931)]
    return [float(flat @ each / max(flat.size, 1)) for each in weights]


def _space(space):
    if isinstance(space, gym.spaces.Discrete):
        return {"choices": space.n}
    bounds = {"low": fingerprint(space.low), "high": fingerprint(space.high)}
    return {"shape": space.shape, "dtype": str(space.dtype), **bounds}


def _parts(layout, observation):
    return {name: fingerprint(part) for name, part in layout.views(observation).items()}


def _action(space, stored):
    """A stored choice, or the continuous action that a stored stride stands for."""
    if isinstance(space, gym.spaces.Discrete):
        return stored
    return (2 * spread(space.shape[0], stored) - 1).astype(np.float32)


@probe
def names(module, public):
    """Names that can be imported from a module, and how each is called."""
    found = resolve_name(module)
    described = {n: describing.describe(getattr(found, n)) for n in public if hasattr(found, n)}
    return {"__all__": as_set(getattr(found, "__all__", ())), **described}


@probe
def objects(env):
    """The methods of what the public functions return, wherever their classes are defined."""
    single = gym.make(env)
    made = {
        "gym.make": single.unwrapped,
        "gym.make_vec": gym.make_vec(env, 2),
        "sb3_env": cache_envs.sb3_env(env),
        "parallel_env": cache_envs.parallel_env(env),
        "one_player_env": cache_envs.one_player_env(env, baselines.make("lfu", single)),
        "sb3_players_env": cache_envs.sb3_players_env(env),
        "zoo.load": zoo.load("ppo", single),
    }
    attributes = ("layout", "config", "policy", "manifest")
    return {
        name: describing.members(type(each)) | {a: {} for a in attributes if hasattr(each, a)}
        for name, each in made.items()
    }


@probe
def flags(name):
    from training.cli import app

    return describing.command(typer.main.get_command(app).commands[name])


@probe
def settings(env, left_out=()):
    """An environment's settings, and the names of its policies, agents and recipes.

    Each policy is made, and each agent takes a step, except those in `left_out`.
    """
    made = gym.make(env)
    config, knobs = made.unwrapped.config, {}
    for name, listed in json.loads(cli(f"list {env} --json"))["envs"][env]["policies"].items():
        if name in left_out:
            continue
        if listed["kind"] == "learned":
            observation, _ = made.reset(seed=0)
            made.step(zoo.load(name, made).predict(observation)[0])
        elif listed["kind"] != "bound" and not baselines.registry.entry(name, env).in_hindsight:
            tuned = baselines.make(name, made).knobs
            knobs[name] = {"own": describing.settings(type(tuned)), "tuned": tuned.model_dump()}
    recipes = Path(training.__file__).parent.rglob("recipes/*/*.toml")
    return {
        "listed": env in cache_envs.env_ids(),
        "settings": describing.settings(type(config)),
        "in effect": config.model_dump(mode="json"),
        "render modes": as_set(made.metadata["render_modes"]),
        "policies": as_set(baselines.names(env)),
        "knobs": knobs,
        "agents": as_set(zoo.names(env)),
        "recipes": as_set(path.stem for path in recipes if path.parent.name in (env, "default")),
    }


@probe
def episodes(env, settings, seed, actions, shown):
    """Every step's reward, and the observation and `info` after the steps in `shown`."""
    made = gym.make(env, **settings)
    layout, (observation, _) = made.unwrapped.layout, made.reset(seed=seed)
    found = {
        "observation space": _space(made.observation_space),
        "action space": _space(made.action_space),
        "layout": [f"{name} {part.shape}" for name, part in layout.parts.items()],
        "units": [float(part.unit) for part in layout.parts.values()],
        "reset": _parts(layout, observation),
        "rewards": [],
        "endings": [],
    }
    for step, stored in enumerate(actions, 1):
        observation, reward, *ended, info = made.step(_action(made.action_space, stored))
        found["rewards"].append(reward)
        if any(ended):
            found["endings"].append({"step": step, "terminated": ended[0], "truncated": ended[1]})
        if step in shown:
            found[f"step {step}"] = {"observation": _parts(layout, observation), "info": info}
    return found


@probe
def players(env, settings, seed, actions):
    """The players' names, observations and rewards in the PettingZoo view."""
    made = cache_envs.parallel_env(env, **settings)
    made.reset(seed=seed)
    agents, steps = list(made.agents), []
    for stored in actions:
        moves = {a: _action(made.action_space(a), stored * n) for n, a in enumerate(agents, 1)}
        observations, rewards, *_ = made.step(moves)
        seen = [observations[agent] for agent in agents]
        paid = [rewards[agent] for agent in agents]
        steps.append({"observations": fingerprint(seen), "rewards": fingerprint(paid)})
    return {
        "agents": [agents[0], agents[-1], len(agents)],
        "observation space": _space(made.observation_space(agents[0])),
        "action space": _space(made.action_space(agents[0])),
        "steps": steps,
    }


@probe
def policies(env, settings, names):
    """The cost of scripted policies on short episodes."""
    results = training.evaluate(names, env, episodes=2, **settings)
    return {name: result["cost"] for name, result in results["policies"].items()}


@probe
def agents(folder, env, settings):
    """A stored agent's first action, and its cost."""
    made = gym.make(env, **settings)
    action, _ = zoo.load(folder, made).predict(made.reset(seed=0)[0])
    results = training.evaluate([folder], env, episodes=2, **settings)
    return {"action": fingerprint(action), "cost": results["policies"][folder]["cost"]}


@probe
def commands(line, loose=()):
    """A command's JSON. Under the keys in `loose`, only keys count."""
    return loosened(json.loads(cli(f"{line} --json")), loose)


@probe
def reports(line, out):
    """The files of a comparison, when it runs again into the folder that a release left."""
    before = json.loads(Path(out, "results.json").read_text())
    cli(f"{line} --out {out}")
    written = [path.relative_to(out) for path in Path(out).rglob("*") if path.is_file()]
    return {
        "stored costs": {name: each["cost"] for name, each in before["policies"].items()},
        "results": json.loads(Path(out, "results.json").read_text()),
        "columns": as_set(Path(out, "results.csv").read_text().splitlines()[0].split(",")),
        "files": as_set(path.as_posix() for path in written if path.parts[0] != "jobs"),
    }


@probe
def benchmarks(line, out):
    """The same for a benchmark. The shipped policies' rows are measured anew for each release."""
    before = json.loads(Path(out, "results.json").read_text())
    cli(f"{line} --out {out}")
    results = json.loads(Path(out, "results.json").read_text())

    def own(found):
        rows = {"overall": found["overall"]} | {k: v["policies"] for k, v in found["tasks"].items()}
        return {where: {name: row[name] for name in found["ran"]} for where, row in rows.items()}

    return {
        "stored": loosened(own(before), ["improvement"]),
        "own": loosened(own(results), ["improvement"]),
        "keys": keys_of(results),
        "columns": as_set(Path(out, "results.csv").read_text().splitlines()[0].split(",")),
    }


@probe
def kept_jobs(folder):
    """The figures in each archive. A key covers the source, so no later command asks for these."""
    from training.jobs.store import Store

    found = {}
    for path in sorted(Path(folder).glob("*.zip")):
        files = Store(Path(folder)).load(None, path.stem)
        assert files, f"{path} does not open"
        figures = np.load(io.BytesIO(files["metrics.npy"]))
        found[path.stem] = {"shape": figures.shape, "means": figures.mean(axis=(0, 1))}
    return found


@probe
def examples(code):
    """A user's script. It registers names, so it gets a process of its own."""
    Path("example.py").write_text("\n".join(code))
    with python("example.py") as process:
        return {"status": process.wait()}
