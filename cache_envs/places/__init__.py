"""Readers of base-station sites, users' positions and friendships."""
