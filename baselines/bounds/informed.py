"""What a good planner would cost if it had nothing to learn about demand."""

from typing import Any, ClassVar

from baselines.small_cell.lookahead import Lookahead
from baselines.small_cell.planning import ESTIMATE_SEARCH
from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import SmallCellConfig


class Informed(Lookahead):
    """`lookahead`, given the true law of demand. No floor, but it shows what there is to learn."""

    checks_prices = False
    search: ClassVar[dict[str, Any]] = {
        name: values for name, values in Lookahead.search.items() if name not in ESTIMATE_SEARCH
    }

    @staticmethod
    def reveal(config: SmallCellConfig) -> SmallCellConfig:
        """The settings under which it plays. They give the same episodes."""
        if config.trace:
            raise InputError(
                "informed needs the true popularity, which a trace does not have; "
                "use best-static or clairvoyant as the bound there"
            )
        return config.replace(observe_popularity="exact")
