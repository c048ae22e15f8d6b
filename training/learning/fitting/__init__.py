"""Fitting synthetic demand to a trace, for `cache-envs inspect --fit`."""
