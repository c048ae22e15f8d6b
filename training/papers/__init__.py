"""Each paper's figures and claims, measured here. Each module has a `reproduce` function."""
