"""How much the readers take. Past these they stop, before the file can fill memory or disk."""

from cache_envs.errors import InputError
from cache_envs.limits import check_memory

MAX_ROWS = 200_000_000
MAX_LINE_CHARACTERS = 2**20
MAX_BYTES = 32 * 2**30
# Real logs shrink 3 to 50 times. A small file may shrink by any factor.
MAX_EXPANSION = 200
FREE_BYTES = 64 * 2**20
_REQUEST_BYTES = 50
_FEWER = "keep a part with row_filter, or set count_column=none"


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"there are more than {MAX_ROWS:,} rows; keep a shorter period")


def check_requests(count: float) -> None:
    """For the sum of a column of counts."""
    if count > MAX_ROWS:
        raise InputError(
            f"the counts add up to {count:,.15g} requests, above the limit of {MAX_ROWS:,}; "
            + _FEWER
        )


def check_room_for(count: int) -> None:
    """Before rows with counts become their requests."""
    subject = f"the {count:,} requests that the counts add up to"
    check_memory(count * _REQUEST_BYTES, subject, _FEWER)


def check_bytes(unpacked: int, packed: int) -> None:
    if unpacked > MAX_BYTES:
        raise InputError(
            f"the file holds more than {MAX_BYTES / 2**30:g} GiB; keep a shorter period, "
            "or fewer columns"
        )
    if unpacked > max(FREE_BYTES, MAX_EXPANSION * packed):
        raise InputError(
            f"the file unpacks to more than {MAX_EXPANSION} times its size, as a decompression "
            "bomb does; if you trust it, unpack it yourself, or export it as CSV"
        )
