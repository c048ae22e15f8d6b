"""Bounds for the main environment. They alone see the future."""
