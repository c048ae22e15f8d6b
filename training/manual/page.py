"""Sets the experiments' results in docs/results.md, and judges each target from them."""

from collections.abc import Iterable, Sequence
from typing import Any

import zoo
from cache_envs.registry import MAIN_ENV
from training.evaluation.statistics import relative_difference
from training.evaluation.summary import Results
from training.manual.experiments import BOUND_EPISODES, EPISODES, TRACE_LAYOUTS
from zoo.catalogue import find
from zoo.manifest import read_manifest

SEEDS = ("ppo", "ppo-seed-1", "ppo-seed-2")

PAGE = """\
# Results

Written by `python -m training.manual.results docs/results.md A.csv B.csv C.csv`, with the three
iQiYi traces (as republished in hopexn/PyCacheEmulator). Costs are means per step over {episodes}
evaluation episodes, the same for every policy. A difference is paired by episode, is given as a
share of the rival's cost, and has a 95% bootstrap interval. A target is met only if the whole
interval meets it.

## Targets

{targets}

In the rows with other settings, `ppo` is unchanged and `lfu` is tuned anew for those settings. On
the traces `lfu` is tuned on the earlier part, `ppo` has never seen a log, and the samples are 20
blocks of the later part, each averaged over {layouts} layouts.

The papers' agents lower the cost of all players together, so they can beat an equilibrium of
selfish ones.

## Against the planner, away from the defaults

`ppo` is unchanged, and `greedy` is tuned anew. These have no target.

{planner}

## The main environment

{main}

`untrained` is the network of `ppo` with its initial weights. It shows how much of the lead comes
from the form of the network, which [training](training.md) describes, and how much from training.

## Before and after reinforcement learning

Costs on 32 validation episodes. The run keeps the best agent that it has validated, so one
kept at step 0 is the warm start, which PPO did not improve.

{stages}

## Bounds

On the first {bound_episodes} evaluation episodes.

{bounds}

## Learned exploitability

One player is trained with PPO while all others keep to a policy. Its gain over playing along
stands beside the exact gain of a best response to the mean field. The naive populations are
controls: they show that the learner finds a gain where there is one.

{deviations}

## The zoo

{agents}
"""


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def difference(results: Results, name: str, rival: str) -> tuple[str, float]:
    """The paired difference as text, and the upper end of its interval."""
    costs = (results[each]["episode_costs"] for each in (name, rival))
    mean, low, high = relative_difference(*costs)
    return f"{mean:+.1%} ({low:+.1%} to {high:+.1%})", high


def target(where: str, results: Results, name: str, rival: str, limit: float = 0.0) -> list[str]:
    text, high = difference(results, name, rival)
    costs = [f"`{each}` {results[each]['cost']:.4f}" for each in (name, rival)]
    return [where, *costs, text, f"below {limit:+.0%}", "met" if high < limit else "**missed**"]


def targets(main: Results, transfers: Results, trace: Results, papers: Results) -> str:
    games = [name for name, result in main.items() if result["kind"] == "game"]
    rows = [
        *(target("Default", main, "ppo", game) for game in games),
        target("Default", main, "ppo", "lfu", -0.10),
        *(target("Default", main, seed, "greedy", -0.02) for seed in SEEDS),
        *(target("Default", main, "ppo-local", game) for game in games),
        *(target(where, results, "ppo", "lfu") for where, results in transfers.items()),
        *(target("iQiYi, later part", trace, "ppo", rival) for rival in ("lru", "lfu")),
    ]
    for env_id, results in papers.items():
        game, *agents = results
        rows += [target(f"`{env_id}`", results, agent, game, 0.03) for agent in agents]
    return table(("Where", "Agent", "Rival", "Difference", "Target", "Outcome"), rows)


def against_planner(cases: Results) -> str:
    rows = [target(where, results, "ppo", "greedy")[:4] for where, results in cases.items()]
    return table(("Where", "Agent", "Rival", "Difference"), rows)


def ranking(results: Results) -> str:
    rows = [
        (
            f"`{name}`",
            result["kind"],
            "{:.4f} ({:.4f} to {:.4f})".format(result["cost"], *result["ci"]),
            "" if name == "greedy" else difference(results, name, "greedy")[0],
            f"{result['hit_ratio']:.1%}",
        )
        for name, result in sorted(results.items(), key=lambda item: item[1]["cost"])
    ]
    return table(("Policy", "Kind", "Cost", "Against `greedy`", "Hit ratio"), rows)


def stages() -> str:
    rows = []
    for name in (*SEEDS, "ppo-local"):
        agent = read_manifest(find(name, MAIN_ENV))
        costs = [f"{agent.scores[key]['cost']:.4f}" for key in ("before_rl", "last", "validation")]
        rows.append(
            [f"`{name}`", str(agent.seed), *costs, f"{agent.scores['validation']['step']:,}"]
        )
    return table(
        ("Agent", "Seed", "After the start", "After PPO", "Kept", "Kept at PPO step"), rows
    )


def deviation_table(deviations: list[dict[str, Any]]) -> str:
    rows = [
        (
            f"`{found['env']}`" + "".join(f", {k}={v}" for k, v in found["settings"].items()),
            f"`{found['population']}`" + (" (equilibrium)" if found["is_equilibrium"] else ""),
            f"{found['cost']:.4f}",
            "{:+.4f} ({:+.4f} to {:+.4f})".format(found["gain"], *found["ci"]),
            f"{found['certificate']:.3g}",
        )
        for found in deviations
    ]
    return table(("Environment", "Others play", "Own cost", "Learned gain", "Certificate"), rows)


def agent_table(env_ids: Iterable[str]) -> str:
    rows = []
    for env_id in env_ids:
        for name in zoo.names(env_id):
            agent = read_manifest(find(name, env_id))
            steps, minutes = agent.warm_start_steps, agent.wall_seconds / 60
            counts = f"{steps:,}" if steps else "", f"{agent.steps:,}", f"{minutes:.1f}"
            rows.append((f"`{env_id}`", f"`{name}`", agent.algo, agent.network, *counts))
    headings = ("Environment", "Agent", "Algorithm", "Network", "Start's steps", "RL steps")
    return table((*headings, "Minutes on one core"), rows)


def write_page(
    main: Results,
    bounds: Results,
    transfers: Results,
    trace: Results,
    roomy: Results,
    papers: Results,
    deviations: list[dict[str, Any]],
) -> str:
    return PAGE.format(
        episodes=EPISODES,
        layouts=TRACE_LAYOUTS,
        bound_episodes=BOUND_EPISODES,
        targets=targets(main, transfers, trace, papers),
        planner=against_planner({"iQiYi, later part": trace, "`cache_size=20`": roomy}),
        main=ranking(main),
        stages=stages(),
        bounds=ranking(bounds),
        deviations=deviation_table(deviations),
        agents=agent_table([MAIN_ENV, *papers]),
    )
