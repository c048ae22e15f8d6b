"""The settings that say how to read a trace, where its content does not."""

import io
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from os import PathLike, fspath
from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from cache_envs.settings import Settings

TraceFormat = Literal[
    "csv", "ids", "cdn", "movielens", "umass", "oracle-general", "common-log", "jsonl", "parquet",
    "w3c", "npy", "headings", "netflix", "twitter", "alibaba", "msr", "spc", "ibm", "pageviews",
    "tencent", "gowalla", "foursquare", "matrix", "intervals", "recbole", "squid", "elb", "alb",
    "s3", "envoy", "traefik",
]  # fmt: skip
ROLES = (
    "time", "content", "user", "cell", "size", "latitude", "longitude", "count", "operation",
)  # fmt: skip
TICKS_PER_SECOND = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
TIME_UNITS = (*TICKS_PER_SECOND, "minutes", "hours", "days", "filetime", "spreadsheet")
CONDITION = re.compile(r"\s*(?P<column>[^!=]+?)\s*(?P<negated>!?)==?(?P<values>.*)")
IGNORED = "none"
"""As a column's name: do without that role."""
FEATURE = "feature:"
"""It begins the name of each field that `feature_columns` asks for."""

_DELIMITER_NAMES = {"tab": "\t", r"\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def features_named(column: str, names: Iterable[str]) -> list[str]:
    """The names that one of `feature_columns` stands for. In it, `*` matches any text."""
    if "*" not in column:
        return [name for name in names if name == column]
    return [name for name in names if fnmatchcase(name.casefold(), column.casefold())]


class TraceOptions(Settings):
    """Part of the main environment's config. What is not set comes from a layout or a header."""

    trace_format: TraceFormat | None = None
    """The format of the trace files."""
    time_column: int | str | None = None
    """The trace's column of times: a name, a number from 1, two as in `date,time`, or `none`."""
    content_column: int | str | None = None
    """Its column of requested ids: a name, a number from 1, or several as in `device,offset`."""
    user_column: int | str | None = None
    """Its column of users: a name, a number from 1, several, `file`, `folder`, or `none`."""
    cell_column: int | str | None = None
    """Its column of cells: a name, a number from 1, several as in `lac,cell_id`, or `none`."""
    size_column: int | str | None = None
    """Its column of sizes in bytes: a name, a number from 1, several to add up, or `none`."""
    latitude_column: int | str | None = None
    """Its column of latitudes: a name, a number from 1, or `none`."""
    longitude_column: int | str | None = None
    """Its column of longitudes: a name, a number from 1, or `none`."""
    count_column: int | str | None = None
    """Its column of the number of requests in each row: a name, a number from 1, or `none`."""
    operation_column: int | str | None = None
    """Its column that tells reads from writes and deletes: a name, a number from 1, or `none`."""
    keep_writes: bool = False
    """Whether a trace's writes and deletes count as requests."""
    row_filter: str | None = None
    """The rows of a trace to keep, as in `status=200,206;method!=POST`. `*` matches any text."""
    running_total: bool | None = None
    """Whether a trace's counts are running totals, so that their increases are the requests."""
    spread_seconds: float | None = Field(None, ge=0, le=1e9)
    """The period over which each row's count is spread. 0 leaves it at the row's own time."""
    spread_seed: int = Field(0, ge=0)
    """The seed of that spread, which is the same in every episode."""
    time_format: str | None = None
    """`days` to `nanoseconds`, `filetime`, `spreadsheet`, or a pattern like `%d %b %Y`."""
    day_first: bool | None = None
    """Whether 03/04/2020 in a trace is 3 April, rather than 4 March."""
    delimiter: str | None = None
    """What divides a trace's fields: one character, `::`, `tab`, or `space` for any run of them."""
    encoding: str | None = None
    """A trace's text encoding, such as `cp1252` or `shift_jis`."""
    header: bool | None = None
    """Whether a trace's first row names its columns."""
    feature_columns: tuple[str, ...] = ()
    """Its columns about contents, to observe as `features`: `genre,length`, or `emb_*` for many."""
    feature_file: str | None = Field(None, min_length=1)
    """A table with a row for each content, in which those columns are sought first."""

    @field_validator("feature_columns", mode="before")
    @classmethod
    def _as_names(cls, value: Any) -> Any:
        if isinstance(value, str) or not isinstance(value, Iterable):
            value = [] if value is None else str(value).split(",")
        return [name for each in value if (name := str(each).strip())]

    @field_validator("feature_file", mode="before")
    @classmethod
    def _path_as_text(cls, value: Any) -> Any:
        return fspath(value) if isinstance(value, PathLike) else value

    @model_validator(mode="after")
    def _file_has_columns(self) -> Self:
        if self.feature_file and not self.feature_columns:
            raise ValueError("feature_file needs the columns to take from it; set feature_columns")
        return self

    @field_validator(*(f"{role}_column" for role in ROLES), "row_filter", mode="before")
    @classmethod
    def _list_as_text(cls, value: Any, about: ValidationInfo) -> Any:
        mark = ";" if about.field_name == "row_filter" else ","
        return mark.join(map(str, value)) if isinstance(value, list | tuple) else value

    @field_validator("row_filter")
    @classmethod
    def _conditions(cls, value: str | None) -> str | None:
        if value is not None and not all(map(CONDITION.fullmatch, value.split(";"))):
            raise ValueError("write column=value or column!=value, as in status=200,206;method=GET")
        return value

    @field_validator(*(f"{role}_column" for role in ROLES))
    @classmethod
    def _name_or_number(cls, column: int | str | None) -> int | str | None:
        if column == "" or (isinstance(column, int) and column < 1):
            raise ValueError("give the column's name, or its number counting from 1")
        return column

    @field_validator("time_format")
    @classmethod
    def _unit_or_pattern(cls, value: str | None) -> str | None:
        if value is not None and value not in TIME_UNITS and "%" not in value:
            raise ValueError(f"give {', '.join(TIME_UNITS)} or a pattern such as %d/%m/%y")
        return value

    @field_validator("delimiter")
    @classmethod
    def _one_mark(cls, value: str | None) -> str | None:
        if value is None:
            return None
        mark = _DELIMITER_NAMES.get(value, value)
        if mark != "::" and (len(mark) != 1 or mark in '"\r\n' or mark.isalnum()):
            raise ValueError("give one punctuation mark, '::', 'tab' or 'space'")
        return mark

    @field_validator("encoding")
    @classmethod
    def _text_encoding(cls, value: str | None) -> str | None:
        try:
            io.TextIOWrapper(io.BytesIO(), encoding="utf-8" if value is None else value)
        except LookupError:
            raise ValueError("give a text encoding such as utf-8, utf-16 or cp1252") from None
        return value

    @property
    def uses_sizes(self) -> bool:
        """Whether a replay gives contents the trace's sizes."""
        return self.size_column not in (None, IGNORED)

    @property
    def named_columns(self) -> dict[str, int | str]:
        """The column that was set for each role."""
        columns = {role: getattr(self, f"{role}_column") for role in ROLES}
        return {role: column for role, column in columns.items() if column is not None}
