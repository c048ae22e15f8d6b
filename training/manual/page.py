"""Sets the experiments' results in docs/results.md."""

from collections.abc import Iterable, Sequence
from typing import Any

import zoo
from cache_envs.registry import MAIN_ENV
from training.evaluation.statistics import relative_difference
from training.evaluation.summary import Results
from training.manual.experiments import BOUND_EPISODES, CARRIED, EPISODES, TRACE_LAYOUTS, UNTRAINED
from training.report.wording import kind
from zoo.catalogue import find
from zoo.manifest import read_manifest

PAGE = """\
# Results

Written by `python -m training.manual.results docs/results.md UMASS.dat A.csv B.csv C.csv`, with the
UMass YouTube log of 18 June 2007 (Zink, Suh, Gu and Kurose) and the three iQiYi logs (as
republished in hopexn/PyCacheEmulator). Costs are means per step over {episodes} evaluation
episodes, the same for every policy. A difference is paired by episode, is given as a share of the
rival's cost, and has a 95% bootstrap interval.

## The main environment

An agent that learned from reward saw observations and rewards, and nothing else. One that learned
from the simulator was given its gradients and the true popularity. "Untrained" is the cost of the
same network with its first weights. [Training](training.md) describes the agents, and
[Policies](policies.md) the rest.

{ladder}

## Away from the default settings

The agents are unchanged, and `greedy` is tuned for each row as `compare --tune` does it. Both
agents have trained on other sizes, capacities and made-up logs, but never on a real log or on whole
contents. On a log, `greedy` is tuned on the earlier part, and the samples are blocks of the later
part, each averaged over {layouts} layouts.

{transfers}

## Bounds

On the first {bound_episodes} evaluation episodes.

{bounds}

## The papers' environments

All these agents learned from reward. They lower the cost of all players together, so they can beat
an equilibrium of selfish ones.

{papers}

## Learned exploitability

One player is trained with PPO while all others keep to a policy. Its gain over playing along
stands beside the exact gain of a best response to the mean field. The naive populations are
controls: they show that the learner finds a gain where there is one.

{deviations}

## The zoo

Minutes are wall time for one thread, on a machine with other work.

{agents}
"""


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def difference(results: Results, name: str, rival: str) -> str:
    if name == rival:
        return ""
    costs = (results[each]["episode_costs"] for each in (name, rival))
    return "{:+.1%} ({:+.1%} to {:+.1%})".format(*relative_difference(*costs))


def untrained(results: Results, name: str) -> str:
    return f"{results[name + UNTRAINED]['cost']:.4f}" if name + UNTRAINED in results else ""


def ranking(results: Results, rivals: Sequence[str]) -> str:
    more = ["Untrained"] * any(name.endswith(UNTRAINED) for name in results)
    rows = [
        (
            *(f"`{name}`", kind(result), f"{result['cost']:.4f}"),
            *(difference(results, name, rival) for rival in rivals),
            f"{result['hit_ratio']:.1%}",
            *(untrained(results, name) for _ in more),
        )
        for name, result in sorted(results.items(), key=lambda item: item[1]["cost"])
        if not name.endswith(UNTRAINED)
    ]
    against = (f"Against `{rival}`" for rival in rivals)
    return table(("Policy", "Kind", "Cost", *against, "Hit ratio", *more), rows)


def transfer_table(transfers: Results) -> str:
    rows = [
        (
            *(where, f"`{name}`", f"{results[name]['cost']:.4f}"),
            *(difference(results, name, rival) for rival in ("greedy", "lru")),
        )
        for where, results in transfers.items()
        for name in CARRIED
    ]
    return table(("Where", "Agent", "Cost", "Against `greedy`", "Against `lru`"), rows)


def paper_table(papers: Results) -> str:
    rows = [
        (
            *(f"`{env_id}`", f"`{game}` {results[game]['cost']:.4f}"),
            *(f"`{name}` {results[name]['cost']:.4f}", difference(results, name, game)),
            untrained(results, name),
        )
        for env_id, results in papers.items()
        for game in list(results)[:1]
        for name in zoo.names(env_id)
    ]
    return table(("Environment", "Equilibrium", "Agent", "Difference", "Untrained"), rows)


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
            method = ("pathwise, then " if agent.warm_start else "") + agent.algo
            counts = f"{agent.warm_start_steps + agent.steps:,}", f"{agent.wall_seconds / 60:.1f}"
            about = agent.learned_from, method, agent.network
            rows.append((f"`{env_id}`", f"`{name}`", *about, *counts))
    headings = ("Environment", "Agent", "Learned from", "Algorithm", "Network", "Steps")
    return table((*headings, "Minutes"), rows)


def write_page(
    ladder: Results,
    bounds: Results,
    transfers: Results,
    papers: Results,
    deviations: list[dict[str, Any]],
) -> str:
    return PAGE.format(
        episodes=EPISODES,
        layouts=TRACE_LAYOUTS,
        bound_episodes=BOUND_EPISODES,
        ladder=ranking(ladder, ("greedy", "lfu")),
        transfers=transfer_table(transfers),
        bounds=ranking(bounds, ("greedy",)),
        papers=paper_table(papers),
        deviations=deviation_table(deviations),
        agents=agent_table([MAIN_ENV, *papers]),
    )
