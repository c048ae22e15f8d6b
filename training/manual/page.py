"""Sets the experiments' results in docs/results.md."""

from collections.abc import Iterable, Sequence
from typing import Any

from cache_envs.registry import MAIN_ENV
from training.evaluation.exploitability import MEASURES
from training.evaluation.statistics import relative_difference
from training.evaluation.summary import Results
from training.manual.experiments import (
    BOUND_EPISODES,
    CARRIED,
    EPISODES,
    TRACE_LAYOUTS,
    UNTRAINED,
    own_agents,
)
from training.report.wording import kind
from zoo.catalogue import find
from zoo.manifest import NATURAL_STEP, read_manifest

PAGE = """\
# Results

Written by `python -m training.manual.results docs/results.md UMASS.dat A.csv B.csv C.csv`, with the
UMass YouTube log of 18 June 2007 (Zink, Suh, Gu and Kurose) and the three iQiYi logs (as
republished in hopexn/PyCacheEmulator). Costs are means per step over {episodes} evaluation
episodes, the same for every policy. A difference is paired by episode, is given as a share of the
rival's cost, and has a 95% [interval](comparing.md#intervals). Each agent's row is one training
seed, so its interval leaves out how training varies.

## The main environment

An agent that learned from reward saw observations and rewards, and nothing else. One that learned
from the simulator was given its gradients and the true popularity. "Untrained" is the cost of the
same network with its first weights. [Training](training.md) describes the agents, and
[Policies](policies.md) the rest. `ppo`, `ppo-local` and `self-play` are not stock PPO: they take
{natural_step}.

{ladder}

{stock}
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

These agents learned from the reward of all players together, so they can beat an equilibrium of
selfish ones.

{papers}

## Exploitability

The share of its own cost that one player saves if it alone turns to the scripted selfish responder:
see [Comparing](comparing.md#exploitability). An ε-equilibrium is defined by the worst player. The
`self-play` agents learned from each player's own reward.

{games}

![Cost against exploitability in the main environment](images/exploitability.png)

As the `self-play` agents train, they come closer to the equilibrium's actions on validation
episodes. The main environment has many equilibria, and its agents settle near another one than
`nash` does.

![Exploitability and distance from the equilibrium during training](images/self-play.png)

## A learned deviator

One player is trained with PPO while all others keep to a policy. It checks the scripted responder,
and unlike that it can learn to hold out until its neighbours adapt. In the main environment it
starts from the weights of `self-play`, and sees only its own neighbourhood. A negative saving means
that the learner does worse than playing along.

{deviations}

## The zoo

Minutes are wall time for one thread, on a machine with other work.

{agents}
"""


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def share(mean: float, low: float, high: float, *, digits: int = 1) -> str:
    return f"{mean:+.{digits}%} ({low:+.{digits}%} to {high:+.{digits}%})"


def difference(results: Results, name: str, rival: str) -> str:
    if name == rival:
        return ""
    costs = (results[each]["episode_costs"] for each in (name, rival))
    return share(*relative_difference(*costs))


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
        for name in list(results)[1:]
        if not name.endswith(UNTRAINED)
    ]
    return table(("Environment", "Equilibrium", "Agent", "Difference", "Untrained"), rows)


def deviation_table(deviations: list[dict[str, Any]]) -> str:
    rows = [
        (
            *(f"`{found['env']}`", f"`{found['population']}`"),
            *(share(found[who][0], *found[who][1], digits=2) for who in ("scripted", "learned")),
        )
        for found in deviations
    ]
    return table(("Environment", "Others play", "Responder saves", "Learned deviator saves"), rows)


def exploitability_table(games: Results) -> str:
    rows = [
        (
            *(f"`{env_id}`", f"`{name}`", f"{result['cost']:.4f}"),
            *(share(result[key], *result[f"{key}_ci"], digits=2) for key in MEASURES),
        )
        for env_id, results in games.items()
        for name, result in results.items()
    ]
    return table(("Environment", "Policy", "Cost", "Mean player", "Worst player"), rows)


def agent_table(env_ids: Iterable[str]) -> str:
    rows = []
    for env_id in env_ids:
        for name in own_agents(env_id):
            agent = read_manifest(find(name, env_id))
            method = ("pathwise, then " if agent.warm_start else "") + agent.algo
            method += ", natural gradient" * bool(agent.method)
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
    games: Results,
    stock: str,
) -> str:
    return PAGE.format(
        episodes=EPISODES,
        stock=stock,
        natural_step=NATURAL_STEP,
        layouts=TRACE_LAYOUTS,
        bound_episodes=BOUND_EPISODES,
        ladder=ranking(ladder, ("greedy", "lfu")),
        transfers=transfer_table(transfers),
        bounds=ranking(bounds, ("greedy",)),
        papers=paper_table(papers),
        deviations=deviation_table(deviations),
        games=exploitability_table(games),
        agents=agent_table([MAIN_ENV, *papers]),
    )
