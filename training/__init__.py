"""Experiments: tuning, training and comparing policies, and the command line."""
