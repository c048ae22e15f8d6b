"""The benchmark: its protocol, its scores, and the results of the shipped policies."""
