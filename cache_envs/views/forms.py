"""Whether a policy's form of action fits a view."""

from typing import Any

from cache_envs.errors import InputError
from cache_envs.models.small_cell.model import SmallCellModel
from cache_envs.models.small_cell.turns.form import Form, form_of
from cache_envs.views.episodes import View
from cache_envs.views.spaces import action_space


def form_for(policy: Any, view: View) -> Form | None:
    """The form on a shortlist that a policy shows, unless it fits the plain spaces here."""
    seen, acts = (getattr(policy, f"{each}_space", None) for each in ("observation", "action"))
    model = view.episodes.slots
    own = getattr(seen, "shape", None), acts
    fits = own == ((model.layout.size,), action_space(model.action))
    return form_of(policy) if isinstance(model, SmallCellModel) and not fits else None


def check_acts_on_slots(view: View, name: str) -> None:
    """Refuse a policy of the plain action where a step is one cell's turn."""
    if view.episodes.model is not view.episodes.slots:
        raise InputError(
            f"{name} acts in fractions, not by {view.config.actions}; make it for an environment "
            "without `actions`, or name it in training.evaluate, where all forms meet"
        )
