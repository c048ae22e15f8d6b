"""The features that each content of a trace has shown, up to any request."""

from typing import NamedTuple

import numpy as np

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.data import Trace
from cache_envs.data.options import features_named
from cache_envs.errors import InputError
from cache_envs.forking import safely
from cache_envs.models.small_cell.config import SmallCellConfig
from cache_envs.models.small_cell.observe.central import CEILING

SPAN = 2**32
"""More than the requests of any trace."""


class FeatureHistory(NamedTuple):
    """The requests at which a content's features change. All copies share it."""

    changes: IntArray
    """(changes,) content × `SPAN` + request, in order. The first is -`SPAN`, for empty rows."""
    entry: IntArray
    """(changes,) the row of `table` that holds from there on."""
    table: FloatArray
    """(entries + 1, features) whose last row is zeros."""

    def before(self, requests: IntArray, contents: IntArray) -> FloatArray:
        """(envs, rows, features) of (envs, rows) `contents`, after (envs,) so many `requests`."""
        first = contents.astype(np.int64) * SPAN
        latest = np.searchsorted(self.changes, first + requests[:, None]) - 1
        entry = np.where(self.changes[latest] // SPAN == contents, self.entry[latest], -1)
        return self.table.take(entry, axis=0)


def feature_history(
    config: SmallCellConfig, trace: Trace, training: int
) -> tuple[list[str], FeatureHistory]:
    """With the features' names, which the first `training` requests decide."""
    from cache_envs.data.values.features import encode  # It loads polars.

    read = {feature.name: feature for feature in trace.features}
    found = [features_named(column, read) for column in config.feature_columns]
    if trace.entry is None or not all(found):
        raise InputError(
            "the trace was read without some of feature_columns; give that setting together with "
            "the data frame, or to read_trace"
        )
    chosen = {name: read[name] for names in found for name in names}
    names, table = safely(encode, list(chosen.values()), np.unique(trace.entry[:training]))
    order = np.argsort(trace.content, kind="stable")
    order = order[np.diff(trace.entry[order], prepend=-1) != 0]
    places = order
    if not config.observe_misses:  # A change would tell of a hidden request, so first values hold.
        order = order[np.diff(trace.content[order], prepend=-1) != 0]
        places = np.zeros_like(order)
    changes = np.append(-SPAN, trace.content[order].astype(np.int64) * SPAN + places)
    np.clip(table, -CEILING, CEILING, out=table)
    return names, FeatureHistory(changes, np.append(-1, trace.entry[order]), table)
