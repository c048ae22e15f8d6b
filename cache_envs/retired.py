"""Names that are gone, and what takes their place."""

from cache_envs.errors import InputError

RETIRED = {
    "pathwise": "use `generalist`",
    "pathwise-local": "use `generalist`, or `npg-local` for cells that act alone",
    "coordinator": "saved agents with this network still play; train `generalist` in its place",
    "warm_start": "saved agents that had one still play; train `generalist` in its place",
    "ppo-seed-1": "it took natural-gradient steps, so it is now `npg-seed-1`",
    "ppo-seed-2": "it took natural-gradient steps, so it is now `npg-seed-2`",
    "ppo-local": "it took natural-gradient steps, so it is now `npg-local`",
    "ppo-mlp": "use `ppo`, with `--set actions=fractions` to train it on fractions",
    "sac-pairs": "use `sac-top-k` or `sac`",
    "es-quick": "use `es`, and train it with fewer `--steps` for a quick run",
    "--suite 1": "use suite 2, or `cache-envs compare ID` on its -v0 ids",
}


def retired(name: str) -> InputError:
    return InputError(f"`{name}` is retired: {RETIRED[name]} (see docs/upgrading.md)")


def refuse_retired(name: str) -> None:
    """Also with `-seed-N` after it."""
    for each in name, name.partition("-seed-")[0]:
        if each in RETIRED:
            raise retired(each)
