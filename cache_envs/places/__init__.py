"""Readers of base-station sites, users' positions and tracks, wires and friendships.

Polars is loaded only when a file is read, so the readers are imported where they are called.
"""
