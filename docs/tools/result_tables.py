"""The experiments' results as the manual's tables, by the names of their blocks."""

from collections.abc import Mapping, Sequence
from typing import Any

from cache_envs.registry import MAIN_ENV
from docs.tools.ablation import EPISODES, SWITCHES
from docs.tools.experiments import UNTRAINED
from docs.tools.markup import difference, share, table
from docs.tools.stock import DAILY, REWARDS, RUNS, FromRecipe
from training.evaluation.exploitability import MEASURES
from training.evaluation.summary import Results
from training.papers.reproduce import PAPERS
from training.report.wording import kind

PLAIN_CALLS = {
    "dqn": "DQN, as in the tutorial",
    "ppo": "PPO, every default",
    "random swaps": "A random action",
    "first swap": "Always action 1",
    "untrained": "PPO, untrained",
}
FRONT_PAGE = {
    "lfu": "Each cell holds its users' favourites",
    "self-play": "Selfish cells, trained by reward",
    "nash": "The equilibrium of selfish cells",
    "dqn": "The example above",
    "primal-dual": "The best centralised planner",
    "generalist": "Our best agent, trained on savings by cell and content",
}


def _by_cost(results: Results) -> list[str]:
    names = (name for name in results if not name.endswith(UNTRAINED))
    return sorted(names, key=lambda name: results[name]["cost"])


def _cost(results: Results, name: str) -> str:
    return f"{results[name]['cost']:.4f}" if name in results else ""


def _exploitability(result: Results, digits: int = 1) -> list[str]:
    return [
        share(result[key], *result[f"{key}_ci"], digits=digits) if key in result else ""
        for key in MEASURES
    ]


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Without the columns that are empty."""
    used = [column for column in range(len(headings)) if any(row[column] for row in rows)]
    return table([headings[i] for i in used], [[row[i] for i in used] for row in rows])


def ranking(results: Results, rival: str) -> str:
    rows = [
        (
            *(f"`{name}`", kind(results[name]), _cost(results, name)),
            *(difference(results, name, rival), f"{results[name]['hit_ratio']:.1%}"),
            _cost(results, name + UNTRAINED),
        )
        for name in _by_cost(results)
    ]
    return _table(("Policy", "Kind", "Cost", f"Against `{rival}`", "Hit ratio", "Untrained"), rows)


def exploitability_table(results: Results) -> str:
    rows = [(f"`{name}`", *_exploitability(result)) for name, result in results.items()]
    return table(("Policy", "Mean cell", "Worst cell"), rows)


def front_page(results: Results) -> str:
    best = min(PAPERS, key=lambda name: results[name]["cost"])
    about = FRONT_PAGE | {best: "The best of the five papers' strategies"}
    rows = [
        (
            *("Stock DQN" if name == "dqn" else f"`{name}`", about[name]),
            *(f"{results[name]['cost']:.3f}", difference(results, name, "nash")),
            f"{results[name]['worst_exploitability']:.1%}",
        )
        for name in reversed(_by_cost({name: results[name] for name in about}))
    ]
    headings = "Policy", "What it is", "Cost per slot", "Against `nash`", "Exploitability"
    return table(headings, rows)


def paper_table(results: Results) -> str:
    game = next(iter(results))
    rows = [
        (
            *(f"`{name}`", _cost(results, name), difference(results, name, game)),
            *(*_exploitability(results[name], 2), _cost(results, name + UNTRAINED)),
        )
        for name in _by_cost(results)
    ]
    exploitability = "Exploitability, mean", "Worst"
    return _table(("Policy", "Cost", f"Against `{game}`", *exploitability, "Untrained"), rows)


def solution_table(solutions: Mapping[str, Mapping[str, Any]]) -> str:
    def anarchy(found: Mapping[str, Any]) -> str:
        if "price_of_anarchy" in found:
            return f"{found['price_of_anarchy']:.3f}"
        return f"At most {found['price_of_anarchy_at_most']:.3f}"

    rows = [
        (f"`{env_id}`", f"{found['exploitability']:.1g}", anarchy(found))
        for env_id, found in solutions.items()
    ]
    return table(("Environment", "Certificate", "Price of anarchy"), rows)


def deviation_table(deviations: Sequence[Mapping[str, Any]]) -> str:
    rows = [
        (
            *(f"`{found['env']}`", f"`{found['population']}`"),
            share(found["learned"][0], *found["learned"][1], digits=2),
        )
        for found in deviations
    ]
    return table(("Environment", "Others play", "The learner saves"), rows)


def stock_table(results: Results, rivals: Sequence[str]) -> str:
    def name(label: str) -> str:
        run = RUNS.get(label)
        return f"`{run.recipe}`" if isinstance(run, FromRecipe) else PLAIN_CALLS[label]

    def seeds(label: str) -> str:
        return "/".join(f"{cost:.3f}" for cost in results[label].get("seed_costs", ()))

    rows = [
        (
            *(name(label), _cost(results, label), seeds(label)),
            *(difference(results, label, rival) for rival in rivals),
        )
        for label in _by_cost(results)
        if label in RUNS or label in PLAIN_CALLS
    ]
    return table(("Policy", "Cost", "By seed", *(f"Against `{n}`" for n in rivals)), rows)


def reward_table(results: Results) -> str:
    nash, best = (results[each]["cost"] for each in ("nash", "primal-dual"))
    rows = [
        (
            *(f"`{name}`", _cost(results, name), difference(results, name, "nash")),
            f"{(nash - results[name]['cost']) / (nash - best):.0%}",
            *_exploitability(results[name]),
        )
        for name in REWARDS
    ]
    headings = "`player_reward`", "Cost", "Against `nash`", "Gap closed"
    return table((*headings, "Exploitability, mean cell", "Worst cell"), rows)


def stock_blocks(found: Mapping[str, Results]) -> dict[str, str]:
    return {
        "stock learners": stock_table(found[MAIN_ENV], ("lfu", "nash")),
        "stock learners by day": stock_table(found[DAILY], ("nash", "primal-dual", "lookahead")),
        "rewards": reward_table(found["rewards"]),
    }


def _number(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.3g}"


def _verdict(claim: Mapping[str, Any]) -> str:
    if not claim["counted"]:
        return "Not counted"
    return f"Depends on {claim['depends_on']}" if claim["depends_on"] else claim["verdict"].title()


def claim_blocks(claims: Mapping[str, list[dict[str, Any]]]) -> dict[str, str]:
    """Where a claim was tried at just two values, what was measured at each is shown."""

    def measured(claim: Mapping[str, Any]) -> str:
        both = claim["trials"] if len(claim["trials"]) == 2 else [claim]
        return "; ".join(_number(each["measured"]) for each in both)

    return {
        f"claims of {paper}": table(
            ("Claim", "Stated", "Measured", "Verdict"),
            [(c["claim"], _number(c["stated"]), measured(c), _verdict(c)) for c in own],
        )
        for paper, own in claims.items()
    }


def ablation_table(ablations: Mapping[str, Any]) -> str:
    rows, notes = [], ""
    for game, found in ablations.items():
        for name, change in found["changes"].items():
            settings = ", ".join(f"`{k}={v}`" for k, v in SWITCHES[game][name].items())
            rows.append((f"`{game}`", name, settings, share(*change)))
        if (unsettled := found["unsettled"]) is not None:
            notes += f"\n\nAs tuned, {unsettled:.0%} of the plans of `{game}` stop unconverged."
    headings = "Strategy", "Variant", "Settings", f"Change in cost, {EPISODES} episodes"
    return table(headings, rows) + notes
