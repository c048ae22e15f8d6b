"""Hamidouche, Saad and Debbah: videos and cells in a many-to-many matching."""

from baselines.games.solution import register_solver
from baselines.registry import register

register("matching", f"{__name__}.policies:StableMatching", "game", "SocialCaching-v0")
register("random", f"{__name__}.policies:RandomCaching", "classic", "SocialCaching-v0")
register_solver("SocialCaching-v0", f"{__name__}.equilibrium:solve")
