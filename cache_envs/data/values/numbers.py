"""From a column of text to numbers, with one decimal mark for the column."""

from typing import Literal

import polars as pl

from cache_envs.data.rows import refuse

Marks = Literal["decimal", "grouping"] | None
"""What the mark in `1,234` or `1.234` is, where the role tells."""
_EITHER = r"^-?[1-9]\d{{0,2}}[{0}]\d{{3}}$"
_GROUPED = r"^-?\d{{1,3}}(([{0}]\d{{3}}){{2,}}|([{0}]\d{{3}})+[{1}]\d+)$"


def numbers(rows: pl.DataFrame, name: str, marks: Marks = None) -> pl.Series:
    """Finite floats, or null. They may have a decimal comma, grouped digits or a hemisphere."""
    text, number = rows[name], rows[name].cast(pl.Float64, strict=False)
    if text.dtype == pl.String:
        small = text.filter(number.abs() < 1000) if marks != "decimal" else text.clear()
        if (number.is_null() & (text != "")).any() or small.str.contains(_EITHER.format(".")).any():
            number = _plain(rows, text, marks).cast(pl.Float64, strict=False)
    return number if (finite := number.is_finite()).all() else number.set(~finite, None)


def _plain(rows: pl.DataFrame, text: pl.Series, marks: Marks) -> pl.Series:
    text = text.str.normalize("NFKC").str.replace("−", "-", literal=True)
    text = text.str.replace(r"^([\d.,]+)[\s°]*[SW]$", "-${1}").str.replace(r"[\s°]*[NE]?$", "")
    spaced = text.str.contains(r"^-?\d{1,3}([\s'’]\d{3})+([.,]\d+)?$")
    text = text.str.replace_all(r"[\s'’]", "").zip_with(spaced, text)
    either = {mark: text.str.contains(_EITHER.format(mark)) for mark in ".,"}
    is_decimal = {m: (text.str.contains(rf"^-?\d*[{m}]\d+$") & ~either[m]).any() for m in ".,"}
    for mark, other in (".,", ",."):
        grouped = text.str.contains(_GROUPED.format(mark, other))
        if marks == "grouping":  # Counts that all end in .000 were written as floats.
            grouped |= either[mark] & (not text.str.ends_with(f"{mark}000").all())
        elif marks is None and not is_decimal[mark] and (is_decimal[other] or grouped.any()):
            grouped |= either[mark]
        elif marks is None and not is_decimal[mark]:
            # A program that writes 960 does not write 1.200, unless the point groups digits.
            padded = text.str.ends_with("0") & text.str.contains(r"^-?\d+$").any()
            problem = "may have a decimal mark or a thousands separator; write 1234 or 1.2340"
            refuse(rows, either[mark] & (padded | (mark == ",")), text, problem)
        text = text.str.replace_all(mark, "", literal=True).zip_with(grouped, text)
    return text.str.replace(",", ".", literal=True)
