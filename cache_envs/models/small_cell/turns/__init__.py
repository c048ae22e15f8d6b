"""Cells that move in turns, by swaps or by scores for a shortlist, in the world of fractions."""
