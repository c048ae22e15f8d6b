"""`cache-envs tune`"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from baselines.games.responder import RESPONDER, responder_type
from baselines.registry import TUNED_FOR, entry, read_tuned
from cache_envs.errors import InputError, unknown
from cache_envs.files import prepare_file, write_atomically
from cache_envs.limits import check_episodes
from cache_envs.registry import MAIN_ENV
from cache_envs.views.vector import SlotVectorEnv
from training.cli import options
from training.cli.output import print_json, say
from training.evaluation.seeds import Purpose, episode_seeds, for_evaluation, for_training
from training.evaluation.tune import EPISODES, Trial, as_toml, departures, tunable
from training.policies.names import contender
from training.report.progress import progress
from training.report.wording import cost_format


def command(
    out: Annotated[Path, Option(help="The TOML file to write, or to update.")],
    env: options.Env = MAIN_ENV,
    policies: options.Policies = None,
    episodes: Annotated[int, Option(help="Tuning episodes.")] = EPISODES,
    seed: options.Seed = 0,
    config: options.ConfigFile = None,
    assignments: options.Assignments = None,
    traces: options.Traces = None,
    sites: options.SitesFile = None,
    imports: options.Imports = None,
    as_json: options.Json = False,
) -> None:
    """Tune the scripted policies for your settings or trace, for `compare --tuned`.

    Example: cache-envs tune --set period=10 --out tuned.toml
    """
    settings = options.read_config(env, config, assignments, traces, sites)
    usual = [name for name in tunable(env) if entry(name, env).kind != "bound"]
    names = usual if policies is None else options.split_names(policies)
    if not names:
        raise InputError(f"there is no policy to tune for {env}; compare them as they are")
    for name in names:
        if name not in (*tunable(env), RESPONDER):
            raise unknown("tunable policy", name, tunable(env))
    prepare_file(out)
    tuned, costs = read_tuned(out, may_be_empty=True) if out.exists() else {}, {}
    if out.exists() and out.read_text("utf-8-sig", "replace").strip() not in (
        "",
        as_toml(tuned).strip(),
    ):
        raise InputError(
            f"{out} is not as `cache-envs tune` left it, and what you wrote there would be lost; "
            "choose another file with --out"
        )
    seeds, shared = episode_seeds(Purpose.TUNING, seed, episodes), dict[str, Any]()
    scored = SlotVectorEnv(env, config=for_evaluation(for_training(settings)))
    check_episodes(scored.episodes.slots, episodes)
    trial = Trial.before(scored)
    with progress("Tuning", len(names)) as advance:
        for name in names:
            if name == RESPONDER:
                crowd = contender(responder_type(env).equilibrium, env, tuned)
                problem = trial.of_responder(crowd, shared)
            else:
                problem = trial.of_policy(name, shared)
            tuned[name], costs[name] = problem.full_search(seeds)
            tuned.setdefault(TUNED_FOR, {})[name] = departures(env, settings)
            write_atomically(out, as_toml(tuned))
            advance(1)
    del tuned[TUNED_FOR]
    if as_json:
        print_json({"format": 1, "settings": tuned, "costs": costs})
        return
    for name, cost in costs.items():
        say(f"{name}: cost {cost:{cost_format(cost)}} on tuning seeds, with {tuned[name]}")
