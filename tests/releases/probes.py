"""Each probe uses the project as a user would, and returns what it saw as plain data.

A list of names may gain members in a later release, and a dict may gain keys. Records name the
probes and their arguments, so keep those when the code under a probe moves.
"""

import inspect
import io
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stdout, suppress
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
from baselines.registry import read_tuned
from training.cli import app, main
from training.jobs.store import Store
from training.learning.recipe import RECIPES, Recipe

INPUTS = Path(__file__).with_name("inputs")
SIMULATED, DECIDED, TRAINED = 1e-4, 1e-3, 2e-2
"""Relative tolerances. Rounding grows through a policy's decisions, and more through training."""
PROBES, TOLERANCES = {}, {}


def probe(tolerance=0.0):
    def register(function):
        PROBES[function.__name__], TOLERANCES[function.__name__] = function, tolerance
        return function

    return register


def observe(name, given, files):
    """What a probe finds, as JSON values, in a copy of the inputs and a release's files."""
    with TemporaryDirectory() as folder:
        for source in (INPUTS, files):
            shutil.copytree(source, folder, dirs_exist_ok=True)
        with chdir(folder):
            found = PROBES[name](**given)
    return json.loads(json.dumps(found, default=lambda array: array.tolist()))


def cli(line):
    """The JSON of a command that must succeed."""
    status = 0
    with redirect_stdout(io.StringIO()) as printed:
        try:
            main([*shlex.split(line), "--json"])
        except SystemExit as ending:
            status = ending.code
    assert not status, f"`cache-envs {line}` ended with status {status}"
    return json.loads(printed.getvalue())


def interpreter(*arguments):
    """A new Python that imports the same copy of the project as this one."""
    root = Path(cache_envs.__file__).parents[1]
    return subprocess.Popen([sys.executable, *arguments], env=os.environ | {"PYTHONPATH": root})


# The names that the manual shows.


def ways_to_call(function):
    """Its arguments by position and by keyword, and those that it cannot do without."""
    found, required = [], []
    for place, each in enumerate(inspect.signature(function).parameters.values(), 1):
        if each.kind is each.VAR_KEYWORD:
            found.append("any keyword")
        elif each.kind is each.KEYWORD_ONLY:
            found.append(each.name)
        else:
            found += [each.name, f"{each.name} at {place}"]
        if each.default is each.empty and each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            required.append(each.name)
    return [*found, f"requires ({', '.join(required)})"]


@probe()
def python_names(names):
    """How each function is called, and the members of each class."""
    found = {}
    for name in names:
        with suppress(ImportError, AttributeError):
            thing = resolve_name(name)
            if inspect.isclass(thing):
                annotated = [field for c in thing.__mro__ for field in inspect.get_annotations(c)]
                found[name] = ["is a class", *dir(thing), *annotated]
            else:
                found[name] = ways_to_call(thing)
    return found


@probe()
def script(lines):
    """A user's script. It registers names, so it gets a process of its own."""
    Path("example.py").write_text("\n".join(lines))
    with interpreter("example.py") as process:
        return {"status": process.wait()}


@probe()
def flags(command):
    """A command's flags, marked if they take a value, and the number of its arguments."""
    parsed = typer.main.get_command(app)
    for word in command.split():
        parsed = parsed.commands[word]
    options = [each for each in parsed.params if each.param_type_name == "option"]
    return [
        *(f"argument {n + 1}" for n in range(len(parsed.params) - len(options))),
        *(f if o.is_flag else f"{f} VALUE" for o in options for f in o.opts + o.secondary_opts),
    ]


def _keys(value, within=""):
    """The paths of the keys. Those that name a policy, a task or a setting are given as `each`."""
    if isinstance(value, list):
        return {path for item in value for path in _keys(item, within)}
    if not isinstance(value, dict) or within.endswith(("config.", "observation.", "recipe.")):
        return set()
    by_name = within.endswith(("policies.", "tasks.", "overall.", "improvement.", "tuned."))
    paths = set()
    for key, item in value.items():
        path = within + ("each" if by_name else key)
        paths |= {path} | _keys(item, f"{path}.")
    return paths


@probe()
def json_keys(line):
    return sorted(_keys(cli(line)))


def _fields(settings_type):
    """Each field's name, and `name=word` for the words that it takes."""

    def words(kind):
        for each in getattr(kind, "__args__", ()):
            yield from [each] if isinstance(each, str) else words(each)

    fields = settings_type.model_fields
    return [
        *fields,
        *(f"{name}={word}" for name in fields for word in words(fields[name].annotation)),
    ]


@probe()
def settings(env):
    return _fields(type(gym.make(env).unwrapped.config))


@probe()
def policies(env):
    return [*baselines.names(env), *zoo.names(env)]


@probe()
def policy_settings(env, names):
    made, offered = gym.make(env), baselines.names(env)
    return {n: _fields(type(baselines.make(n, made).knobs)) for n in names if n in offered}


@probe()
def recipes():
    return {
        "names": sorted({path.stem for path in RECIPES.glob("*/*.toml")}),
        "keys": _fields(Recipe),
    }


# Episodes.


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


@probe(SIMULATED)
def episodes(env, settings, seed, actions):
    """Every step's reward, and the first and last observations."""
    made = gym.make(env, **settings)
    layout, (first, _) = made.unwrapped.layout, made.reset(seed=seed)
    steps = [made.step(_action(made.action_space, stored)) for stored in actions]
    observations, rewards, terminations, truncations, infos = zip(*steps, strict=True)
    return {
        "observation space": _space(made.observation_space),
        "action space": _space(made.action_space),
        "layout": ", ".join(f"{name} {part.shape}" for name, part in layout.parts.items()),
        "units": [float(part.unit) for part in layout.parts.values()],
        "first observation": _parts(layout, first),
        "last observation": _parts(layout, observations[-1]),
        "last info": infos[-1],
        "rewards": rewards,
        "terminated at": np.flatnonzero(terminations) + 1,
        "truncated at": np.flatnonzero(truncations) + 1,
    }


@probe(SIMULATED)
def players(env, settings, seed, actions):
    """The players' names, observations and rewards in the PettingZoo view."""
    made = cache_envs.parallel_env(env, **settings)
    made.reset(seed=seed)
    agents, seen, paid = list(made.agents), [], []
    for stored in actions:
        moves = {a: _action(made.action_space(a), stored * n) for n, a in enumerate(agents, 1)}
        observations, rewards, *_ = made.step(moves)
        seen += fingerprint([observations[agent] for agent in agents])
        paid += fingerprint([rewards[agent] for agent in agents])
    return {
        "agents": f"{len(agents)}, from {agents[0]} to {agents[-1]}",
        "observation space": _space(made.observation_space(agents[0])),
        "action space": _space(made.action_space(agents[0])),
        "observations": seen,
        "rewards": paid,
    }


# Stored files.


@probe(DECIDED)
def agents(path, env, settings):
    """The cost of an agent's folder or a model's zip, and the first action of the former."""
    results = training.evaluate({"stored": path}, env, episodes=2, **settings)
    found = {"cost": results["policies"]["stored"]["cost"]}
    if Path(path).is_dir():
        made = gym.make(env, **settings)
        found["action"] = fingerprint(zoo.load(path, made).predict(made.reset(seed=0)[0])[0])
    return found


@probe()
def tuned_settings(path, line):
    """What is read from the file, which the command must accept."""
    cli(line)
    return read_tuned(Path(path))["lfu"]


@probe(TRAINED)
def training_runs(line):
    """The agent that a stored recipe or checkpoint leads to."""
    printed = cli(line)
    (manifest,) = printed["seeds"].values() if "seeds" in printed else [printed]
    return {
        "algo": manifest["algo"],
        "network": manifest["network"],
        "steps": manifest["steps"],
        "times resumed": len(manifest["resumed_by"]),
        "cost": manifest["scores"]["validation"]["cost"],
    }


@probe(DECIDED)
def comparisons(line, out):
    """The costs in the table of stored results. Their folder must take the command again."""
    table = training.table(json.loads(Path(out, "results.json").read_text()))
    cli(f"{line} --out {out}")
    return {name: float(cost) for name, cost in re.findall(r"^(\w+)\D+([\d.]+) ", table, re.M)}


@probe(DECIDED)
def benchmarks(line, out):
    """The cost of empty caches on each task, when the command runs into its folder again."""
    tasks = cli(f"{line} --out {out}")["tasks"]
    return {name: task["policies"]["mine"]["cost"] for name, task in tasks.items()}


@probe(SIMULATED)
def kept_jobs(folder):
    """The figures in each archive. A key covers the source, so no later command asks for these."""
    found = {}
    for path in sorted(Path(folder).glob("*.zip")):
        files = Store(Path(folder)).load(path.stem)
        assert files, f"{path} does not open"
        found[path.stem[:8]] = np.load(io.BytesIO(files["metrics.npy"])).mean(axis=(0, 1))
    return found
