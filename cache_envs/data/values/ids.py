"""Ids, held compactly while a trace is read, and the codes that replace them.

An id is text. One that spells a whole number in the one plain way, such as `7` but not `007`, is
held as that number, which is several times faster than looking it up among categories.
"""

from collections.abc import Mapping, Sequence

import polars as pl

from cache_envs.arrays import IntArray
from cache_envs.data.order import by_first_appearance
from cache_envs.data.rows import refuse

ID_ROLES = ("content", "user", "cell")
JOINER = "\x1f"
"""Between the parts of an id that has several columns."""
_PADDING = r"[\s\u200b\u200e\u200f\u2060]+"
"""With the spaces of no width, which come with text that is pasted from web pages."""


def whole_id(rows: pl.DataFrame, names: Sequence[str]) -> pl.Series:
    """One id from these columns, trimmed and in one Unicode form. It is empty if any part is."""
    texts = []
    for text in map(rows.get_column, names):
        letters = text.str.join("")[0] if text.dtype == pl.String else ""
        if not letters.isascii() or "+" in letters:
            text = text.str.replace_all(f"^{_PADDING}|{_PADDING}$", "").str.normalize("NFC")
            problem = "is an id that a spreadsheet has rounded; import the original column as text"
            refuse(rows, text.str.contains(r"^\d[.,]\d{1,5}E\+\d\d$"), text, problem)
        texts.append(text)
    if len(texts) == 1:
        return texts[0]
    joined = pl.when(*(part != "" for part in texts)).then(pl.concat_str(texts, separator=JOINER))
    return pl.select(joined.fill_null("").alias(names[0])).to_series()


def parts(rows: pl.DataFrame, role: str) -> list[str]:
    """The fields of a role, as `Roles.fields` names them."""
    return [name for name in rows.columns if name.rstrip(" 0123456789") == role]


def number_column(role: str) -> str:
    return f"{role} number"


def split_ids(rows: pl.DataFrame, categories: Mapping[str, pl.Categorical]) -> pl.DataFrame:
    """Each role's column of categories, and one of numbers if any id is a number.

    Each id is in one, and null in the other.
    """
    columns: list[pl.Expr | pl.Series] = []
    for role in (role for role in ID_ROLES if role in rows.columns):
        text = rows[role]
        if text.dtype.is_integer():
            nothing = pl.repeat(None, len(text), dtype=categories[role]).alias(role)
            columns += [nothing, text.alias(number_column(role))]
            continue
        # Letters sort after ":", and signs and leading zeros before "1".
        if not text.is_between(pl.lit("0"), pl.lit(":")).any():
            columns.append(pl.col(role).cast(categories[role]))
            continue
        number = text.cast(pl.Int64, strict=False).alias(number_column(role))
        plain = number.is_not_null() & ((text >= "1") | (text == "0"))
        if plain.all():
            columns += [pl.Series(role, dtype=categories[role]).clear(len(text)), number]
        else:
            columns += [text.set(plain, None).cast(categories[role]), number.set(~plain, None)]
    return rows.with_columns(columns)


def codes_of(rows: pl.DataFrame, role: str) -> tuple[IntArray, pl.DataFrame]:
    """The rows' ids numbered by first appearance, and each code's id as `split_ids` holds it."""
    columns = [name for name in (number_column(role), role) if name in rows.columns]
    if len(columns) > 1 and rows[role].count() and (rows[columns[0]] < 0).any():
        # A binary file's ids from 2**63 on are held as negative numbers, and a text's as text.
        number, kind = pl.col(columns[0]), rows.schema[role]
        text = pl.when(number < 0).then(number.reinterpret(signed=False).cast(pl.String).cast(kind))
        rows = rows.select(pl.when(number >= 0).then(number), pl.coalesce(role, text))
    key = pl.col(role).to_physical()
    key = pl.coalesce(columns[0], -1 - key.cast(pl.Int64)) if len(columns) > 1 else key
    keys = rows.select(key).to_series() if rows[role].count() else rows[columns[0]]
    is_small = keys.is_between(0, 4 * len(keys)).all()
    codes, firsts = by_first_appearance((keys if is_small else keys.rank("dense")).to_numpy())
    return codes, rows.select(columns)[firsts]


def as_text(ids: pl.DataFrame) -> pl.Series:
    return ids.select(pl.coalesce(pl.all().cast(pl.String))).to_series()


def near_twins(ids: pl.Series, what: str) -> list[str]:
    """A warning if some of these distinct ids differ only in letter case or the kind of space."""
    text = ids.drop_nulls().cast(pl.String)
    plain = text.str.to_lowercase()
    if plain.str.len_bytes().sum() != plain.str.len_chars().sum():
        plain = plain.str.replace_all(_PADDING, " ")
    if (plain == text).all() or (twins := text.filter(plain.is_duplicated())).is_empty():
        return []
    one, other = text.filter(plain == plain.filter(text == twins[0])[0]).head(2)
    return [
        f"{len(twins):,} {what} differ from another only in letter case or a no-break space, as "
        f"{one[:60]!r} and {other[:60]!r} do, and count as different; if they are the same, "
        "write them alike"
    ]
