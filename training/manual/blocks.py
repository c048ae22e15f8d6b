"""Measured tables inside the written pages. Each stands between two comments that name it."""

import re
from collections.abc import Mapping
from typing import Any

from training.manual.ablation import EPISODES, SWITCHES
from training.manual.page import share, table

BLOCK = re.compile(r"(<!-- measured: (.+?) -->\n).*?(<!-- end -->)", re.DOTALL)


def filled(page: str, blocks: Mapping[str, str]) -> str:
    """The page, with each of these blocks that it has written anew."""
    return BLOCK.sub(
        lambda m: f"{m[1]}\n{blocks[m[2]]}\n\n{m[3]}" if m[2] in blocks else m[0], page
    )


def _number(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.3g}"


def _verdict(claim: Mapping[str, Any]) -> str:
    if not claim["counted"]:
        return "Not counted: naive policies pass too"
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


def ablation_blocks(ablations: Mapping[str, Any]) -> dict[str, str]:
    blocks = {}
    for game, found in ablations.items():
        rows = [
            (name, ", ".join(f"`{k}={v}`" for k, v in SWITCHES[game][name].items()), share(*change))
            for name, change in found["changes"].items()
        ]
        text = table(("Variant", "Policy settings", f"Change in cost, {EPISODES} episodes"), rows)
        if found["unsettled"] is not None:
            text += (
                f"\n\nAs tuned, {found['unsettled']:.0%} of its plans stop before they converge."
            )
        blocks[f"solver of {game}"] = text
    return blocks
