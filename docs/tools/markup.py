"""Results as Markdown tables."""

from collections.abc import Iterable, Sequence

from training.evaluation.statistics import relative_difference
from training.evaluation.summary import Results


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def share(mean: float, low: float, high: float, *, digits: int = 1) -> str:
    """A signed percentage, with half the width of its interval."""
    return f"{mean:+.{digits}%} ±{100 * (high - low) / 2:.{digits}f}"


def difference(results: Results, name: str, rival: str) -> str:
    """One policy's cost less a rival's, paired by episode, as a share of the rival's."""
    if name == rival:
        return ""
    costs = (results[each]["episode_costs"] for each in (name, rival))
    return share(*relative_difference(*costs))
