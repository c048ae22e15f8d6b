"""The macro cache, request by request. It admits what passes through it, and evicts by LRU."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import inlined, kernel
from cache_envs.models.small_cell.cost.placing import SLACK

OLDER, NEWER = range(2)


class Macro(NamedTuple):
    """The arrays have the environment first. Without a macro cache, they are for no content."""

    capacity: float
    links: IntArray
    """(catalogue + 1, 2) a ring of the held contents, through the last entry."""
    size: FloatArray
    """(catalogue + 1,) 0 for a content that is not held. The last is their sum."""


def new_macro(capacity: float, num_envs: int, catalogue: int) -> Macro:
    shape = num_envs, catalogue + 1 if capacity else 1
    return Macro(capacity, np.full((*shape, 2), -1, np.int32), np.zeros(shape))


@inlined
def _take_out(macro: Macro, env: int, content: int) -> None:
    links, size = macro.links[env], macro.size[env]
    older, newer = links[content, OLDER], links[content, NEWER]
    links[older, NEWER], links[newer, OLDER] = newer, older
    size[-1], size[content] = size[-1] - size[content], 0


@kernel
def empty_macro(macro: Macro, env: int) -> None:
    while macro.links[env, -1, NEWER] >= 0:
        _take_out(macro, env, macro.links[env, -1, NEWER])
    macro.size[env, -1] = 0


@kernel
def ask_macro(macro: Macro, env: int, content: int, size: float) -> bool:
    """Whether it held all of the content, which is then its newest if it fits."""
    links, sizes, room = macro.links[env], macro.size[env], macro.capacity * SLACK
    hit = bool(sizes[content] >= size)
    if sizes[content] > 0:
        _take_out(macro, env, content)
    if size <= room:
        while sizes[-1] + size > room and links[-1, NEWER] >= 0:
            _take_out(macro, env, links[-1, NEWER])
        links[content, OLDER], links[content, NEWER] = links[-1, OLDER], -1
        links[links[-1, OLDER], NEWER] = content
        links[-1, OLDER], sizes[content], sizes[-1] = content, size, sizes[-1] + size
    return hit
