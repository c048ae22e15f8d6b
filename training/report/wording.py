"""What is said beside the tables, in every medium alike."""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

from cache_envs.models.small_cell.cost.prices import WEIGHTS
from training.evaluation.summary import Results
from training.report.tables import printable

EXPLOITABILITY = (
    "Exploitability: the share of its own cost that one selfish player saves by deviating alone, "
    "for the mean player and for each network's worst, who is chosen on another episode. "
    "It is a lower bound, since a cleverer player might save more."
)


def show(value: Any) -> str:
    """A setting's value as `--set` takes it."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def cost_format(cost: float, decimals: int = 4) -> str:
    """For figures about a cost of this size, which in a user's own unit may be far from 1."""
    if 0 < abs(cost) < 0.01 or abs(cost) >= 1e5:
        return f".{decimals - 1}e"
    return f".{decimals if abs(cost) < 50 else decimals - 2}f"


def kind(result: Results) -> str:
    """A policy's kind, with what an agent learned from."""
    source = result.get("learned_from")
    return f"learned from {source}" if source else str(result["kind"])


def interval_note(*runs: Results) -> str:
    """What the intervals were made from, or why there are none."""
    counts = sorted({len(run["policies"][run["against"]]["episode_costs"]) for run in runs})
    units = sorted({"blocks of time" if r["samples"] == "blocks" else "episodes" for r in runs})
    if counts == [1]:
        return "One episode gives no interval and no test of significance; raise --episodes."
    count = f"{counts[0]} to {counts[-1]}" if counts[1:] else counts[0]
    note = (
        f"Intervals: 95% Student's t over {count} {' or '.join(units)}, the same for every policy."
    )
    if any("seed_costs" in result for result in runs[0]["policies"].values()):
        note += " For a folder of seeds they cover training too."
    if any(run["samples"] == "blocks" for run in runs):
        layouts = min(len(run["episode_seeds"]) for run in runs)
        note += (
            f" They cover {layouts} layouts too." if layouts > 1 else " They are for one layout."
        )
        note += " They treat the blocks as independent, so a log that drifts makes them too narrow."
    return note


def one_seed_note(names: Iterable[str]) -> str:
    return f"{', '.join(names)}: one training seed, so intervals leave out how training varies."


def agent_notes(results: Results) -> list[str]:
    """What a reader must know of the trained policies."""
    policies, by_fact = results["policies"], defaultdict(list)
    for name, result in policies.items():
        by_fact[result.get("method")].append(name)
        if (env := result.get("trained_for", results["env"])) != results["env"]:
            by_fact[f"trained for {env}, and not on this task"].append(name)
    notes = [f"{', '.join(names)}: {fact}." for fact, names in by_fact.items() if fact]
    single = [name for name, result in policies.items() if result.get("training_seeds") == 1]
    return notes + [one_seed_note(single)] * bool(single)


def priced_at(results: Results) -> str:
    """The setting and value whose prices a sweep keeps, if it keeps any."""
    key, at = results["sweep"]["key"], results["sweep"].get("priced_at")
    return "" if at is None else f"{key} = {f'{at:g}' if isinstance(at, float) else show(at)}"


def unit_note(results: Results) -> str:
    """What the costs at a sweep's values have in common."""
    if at := priced_at(results):
        return f"Every value has the prices of {at}, so their costs can be compared."
    if (key := results["sweep"]["key"]) in WEIGHTS:
        return f"Only the price that {key} sets differs between values."
    if results["sweep"].get("own"):
        return f"Costs differ between values as far as the model's own terms read {key}."
    return "Costs are relative to those of empty caches at each value."


def result_notes(results: Results) -> list[str]:
    """What a reader must know of a comparison or a sweep, besides its warnings."""
    runs = results.get("runs", [results])
    notes = [unit_note(results)] if "sweep" in results else []
    for search in ("quick", "full"):
        policies = (pair for run in runs for pair in run["policies"].items())
        if names := dict.fromkeys(n for n, result in policies if result.get("tuning") == search):
            notes.append(f"Tuned for these settings by the {search} search: {', '.join(names)}.")
    notes += [EXPLOITABILITY] * any("exploitability" in r for r in runs[0]["policies"].values())
    return [*notes, interval_note(*runs), *agent_notes(runs[0])]


def warning_notes(results: Results) -> list[str]:
    return [f"Warning: {printable(warning)}" for warning in results.get("warnings", ())]


def input_notes(results: Results) -> list[str]:
    """What was made of the user's sites and trace."""
    runs = results.get("runs", [results])
    return list(dict.fromkeys(note for run in runs for note in _inputs(run)))


def _inputs(run: Results) -> Iterator[str]:
    config = run["config"]
    if config.get("sites"):
        yield (
            f"Sites: {config['num_cells']:,} cells and {config['num_users']:,} users, "
            f"{config['area_m']:,.0f} m across"
        )
    if config.get("tracks"):
        yield (
            f"Tracks: {config['presence'] * config['num_users']:,.1f} users at a time, among "
            f"{config['num_cells']:,} cells, {config['area_m']:,.0f} m across"
        )
    if "reading" in run:
        yield run["reading"]
    if config.get("trace"):
        warms_up = bool(config.get("warm_up")) and config["split"] == "eval"
        slot = slot_length(config)
        yield (
            f"Trace, split={config['split']}: {config['horizon']:,} slots of {slot}, "
            + f"after {config.get('warm_slots') or 0:,} of warm-up, " * warms_up
            + f"{config['num_cells']} cell{'s' * (config['num_cells'] > 1)}"
            + f", {config['num_contents']} candidate rows" * ("candidates" not in config)
        )
        if given := next((key for key in ("cache_share", "cache_bytes") if config.get(key)), None):
            yield f"{given}={config[given]:.12g} is cache_size={config['cache_size']:,.6g}"


def slot_length(config: Results) -> str:
    count = config["requests_per_slot"]
    return f"{count:,} requests" if count else f"{config['slot_seconds']:,.10g} s"
