"""The sizes of a trace's contents, and capacities that are given as a share or in bytes.

A reply may be empty or cut short, so a content's size is the largest of its requests so far.
"""

from typing import Any

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.compiled.jit import compiled
from cache_envs.data import Trace
from cache_envs.errors import InputError
from cache_envs.models.small_cell.config import SmallCellConfig

SIZE_SAMPLE = 1000
"""The first requests, whose contents give the size of a mean content."""
LEAST_BYTES = 1.0
"""The size of a content for which no request has given one yet."""


def request_sizes(config: SmallCellConfig, trace: Trace) -> FloatArray:
    """(requests,) in mean contents."""
    if trace.size is None or not config.uses_sizes:
        return np.ones(len(trace), np.float32)
    arrays = np.array(trace.content, np.int32), np.maximum(trace.size, LEAST_BYTES)
    return (_largest_so_far(*arrays) * (8 / config.content_bits)).astype(np.float32)


def known_bits(config: SmallCellConfig, trace: Trace, requests: int) -> FloatArray:
    """The sizes that the first `requests` give, one for each content. Empty if none is in use."""
    if trace.size is None or not config.uses_sizes:
        return np.empty(0)
    largest = np.zeros(int(trace.content[:requests].max()) + 1)
    np.maximum.at(largest, trace.content[:requests], trace.size[:requests])
    return 8 * largest[largest > 0]


def size_settings(config: SmallCellConfig, trace: Trace, training: int) -> dict[str, Any]:
    """`content_bits` and `cache_size`, where the first `training` requests decide them."""
    found, bits = {}, config.content_bits
    if "content_bits" not in config.model_fields_set:
        first = known_bits(config, trace, min(training, SIZE_SAMPLE))
        if len(first := first if len(first) else known_bits(config, trace, training)):
            bits = found["content_bits"] = float(np.clip(first.mean(), 1, 1e15))
        elif config.cache_bytes:
            raise InputError(
                "cache_bytes needs sizes, and the trace gives none; set size_column, or "
                "content_bits for one size for all, or give cache_share"
            )
    if config.cache_bytes:
        found["cache_size"] = config.checked_capacity(8 * config.cache_bytes / bits)
    elif config.cache_share and len(sizes := known_bits(config, trace, training)):
        found["cache_size"] = config.checked_capacity(config.cache_share * sizes.sum() / bits)
    elif config.cache_share:
        distinct = int(trace.content[:training].max()) + 1
        found["cache_size"] = config.checked_capacity(max(round(config.cache_share * distinct), 1))
    return found


@compiled
def _largest_so_far(content: IntArray, size: FloatArray) -> FloatArray:
    largest = np.zeros(content.max() + 1)
    for i in range(len(content)):
        size[i] = largest[content[i]] = max(largest[content[i]], size[i])
    return size
