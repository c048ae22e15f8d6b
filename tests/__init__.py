"""A regular package, so that a dependency's own stray `tests` package cannot hide it."""
