"""From a feature's text to columns of numbers. The training part alone decides what those are."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from cache_envs.arrays import FloatArray, IntArray
from cache_envs.data.columns.layouts import MISSING
from cache_envs.data.notes import warn
from cache_envs.data.trace import Feature
from cache_envs.data.values.numbers import numbers
from cache_envs.errors import InputError
from cache_envs.limits import check_memory

MOST_CATEGORIES = 256
_NUMBER = r"^[-+−]?[\d.,][\d\s.,'’]*([eE][-+]?\d+)?$"
_CURE = "leave some of feature_columns out"


def encode(features: Sequence[Feature], training: IntArray) -> tuple[list[str], FloatArray]:
    """The names of the columns, and the (entries + 1, columns) table, whose last row is zeros.

    Args:
        training: the entries of the training part's requests.
    """
    names: list[str] = []
    blocks = []
    for feature in features:
        try:
            own, block = _encoded(feature, _items(feature, training))
        except InputError as error:
            raise InputError(f"the feature column {feature.name!r}: {error}") from None
        names += own
        check_memory(8 * len(feature.codes) * len(names), "the features", _CURE)
        blocks.append(block[np.append(feature.codes, -1)])
    return names, np.hstack(blocks)


def _items(feature: Feature, training: IntArray) -> pl.DataFrame:
    """A row for each `text` of each `value`, which may be a list: `a|b`, `[a, b]` or `[1 2]`."""
    text = pl.col("text").str.normalize("NFKC")
    inner = text.str.strip_chars("[] ")
    by_comma, by_space = inner.str.replace_all(",|' '", "|"), inner.str.replace_all(" +", "|")
    listed = pl.when(inner.str.contains("[,'\"]")).then(by_comma).otherwise(by_space)
    rows = pl.DataFrame({"text": feature.values}).with_row_index("value")
    rows = rows.with_columns(
        text=pl.when(text.str.contains(r"^\[.*\]$")).then(listed).otherwise(text).str.split("|"),
        known=np.bincount(feature.codes[training], minlength=len(rows)) > 0,
    )
    rows = rows.with_columns(width=pl.col("text").list.len())
    rows = rows.with_columns(place=pl.int_ranges("width"))
    rows = rows.explode("text", "place", empty_as_null=False)
    rows = rows.with_columns(pl.col("text").str.strip_chars(" '\""))
    return rows.filter(~pl.col("text").str.contains(f"^{MISSING}$"))


def _encoded(feature: Feature, items: pl.DataFrame) -> tuple[list[str], FloatArray]:
    """The names of its columns, and a (values + 1, columns) table."""
    text = items["text"]
    digits = pl.DataFrame(text.set(~text.str.contains(_NUMBER), ""))
    items = items.with_columns(
        number=numbers(digits, "text").fill_null(text.cast(pl.Float64, strict=False))
    )
    if (known := items.filter("known")).is_empty():
        raise InputError("it is empty in the log's training part; fill it in, or leave it out")
    if known["number"].has_nulls():
        return _categories(feature, items)
    if known["width"].n_unique() == 1:
        return _scaled(feature, items)
    if (known["number"] % 1 == 0).all():
        return _categories(feature, items)
    low, *_, high = known["width"].unique().sort()
    raise InputError(f"its lists have from {low} to {high} numbers; give them one length")


def _scaled(feature: Feature, items: pl.DataFrame) -> tuple[list[str], FloatArray]:
    """A column for each place in a list. All share one scale, which keeps an embedding's angles."""
    if len(infinite := items.filter(pl.col("number").is_infinite())):
        raise InputError(f"{infinite['text'][0]!r} is infinite; write a number, or leave it empty")
    known = items.filter("known")
    width, scale = known["width"][0], np.abs(known["number"].to_numpy()).max() or 1.0
    fits = pl.col("number").is_not_null() & (pl.col("width") == width)
    if len(odd := items.filter(~fits)):
        first = f"{feature.values[odd['value'][0]][:60]!r} in the feature column {feature.name!r}"
        warn([f"{first} is unlike the numbers of the training part; all such values count as 0"])
    value, place, number = map(np.asarray, items.filter(fits)["value", "place", "number"])
    table = np.zeros((len(feature.values) + 1, width), np.float32)
    with np.errstate(over="ignore"):
        table[value, place] = number / scale
    names = [f"{feature.name}[{i}]" for i in range(width)]
    return names if width > 1 else [feature.name], table


def _categories(feature: Feature, items: pl.DataFrame) -> tuple[list[str], FloatArray]:
    """An indicator for each text of the training part, in alphabetical order and in any case."""
    items = items.with_columns(key=pl.col("text").str.to_lowercase())
    kinds = items.filter("known").group_by("key").agg(pl.col("text", "number").min()).sort("key")
    word = kinds.sort("number")["text"][0][:60]
    if len(kinds) > MOST_CATEGORIES:
        raise InputError(
            f"it has text such as {word!r}, and its {len(kinds):,} categories pass the limit of "
            f"{MOST_CATEGORIES}; group them, write only numbers, or leave it out"
        )
    if 0 < 2 * kinds["number"].null_count() < len(kinds):
        cause = f"the feature column {feature.name!r} has {word!r} among its numbers"
        warn([f"{cause}, so each is a category; if they are quantities, leave such values empty"])
    check_memory(4 * len(feature.values) * len(kinds), "its categories", _CURE)
    found = items.join(kinds.with_row_index("column"), on="key")
    table = np.zeros((len(feature.values) + 1, len(kinds)), np.float32)
    table[found["value"].to_numpy(), found["column"].to_numpy()] = 1
    return [f"{feature.name}={text}" for text in kinds["text"]], table
