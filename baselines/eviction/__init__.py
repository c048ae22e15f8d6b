"""Eviction rules for `RequestCaching-v0`."""

from baselines.registry import register

ENV_ID = "RequestCaching-v0"

for _name, _class in {
    "lru": "Lru",
    "fifo": "Fifo",
    "lfu": "Lfu",
    "random": "Random",
    "arc": "Arc",
    "sieve": "Sieve",
    "s3-fifo": "S3Fifo",
    "w-tinylfu": "WTinyLfu",
    "gdsf": "Gdsf",
    "multi-lru": "MultiLru",
    "qlru-delta": "QlruDelta",
    "none": "Nothing",
}.items():
    register(_name, f"{__name__}.rules:{_class}", "classic", ENV_ID)
register("belady", f"{__name__}.rules:Belady", "bound", ENV_ID)
