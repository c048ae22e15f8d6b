"""Hamidouche, Saad and Debbah: videos and cells in a many-to-many matching."""

from baselines.games.responder import register_responder
from baselines.games.solution import register_solver
from baselines.registry import register

ENV_ID = "SocialCaching-v0"

register("matching", f"{__name__}.policies:StableMatching", "game", ENV_ID)
register("random", f"{__name__}.policies:RandomCaching", "classic", ENV_ID)
register_solver(ENV_ID, f"{__name__}.equilibrium:solve")
register_responder(ENV_ID, f"{__name__}.responder:SelfishCell")
