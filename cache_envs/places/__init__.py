"""Readers of base-station sites, users' positions and friendships.

Polars is loaded only when a file is read.
"""

from cache_envs.places.friendships import Friendships, read_friendships
from cache_envs.places.site_file import read_sites
from cache_envs.places.sites import Sites

__all__ = ["Friendships", "Sites", "read_friendships", "read_sites"]
