"""Each paper's figures and claims, measured here. `reproduce.py` runs a paper's module."""
