"""Each paper's figures and claims, measured here. One module a paper, with a `reproduce` function."""
