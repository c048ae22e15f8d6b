"""Which part of a trace each kind of run sees."""

from cache_envs.errors import InputError
from cache_envs.settings import Settings


def for_training(config: Settings) -> Settings:
    """The config itself, unless it would show the evaluation part of a trace."""
    if getattr(config, "split", "train") != "train":
        raise InputError("training and tuning use the earlier part of a trace; leave split out")
    return config


def for_evaluation(config: Settings) -> Settings:
    """On a trace, its later part, unless `split` says otherwise."""
    if getattr(config, "trace", None) and "split" not in config.model_fields_set:
        return config.replace(split="eval")
    return config
