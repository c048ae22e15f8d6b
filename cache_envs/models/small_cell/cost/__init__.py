"""Placing contents, serving requests, and what both cost."""
