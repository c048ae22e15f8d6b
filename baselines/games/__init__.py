"""The five games. Each folder has a solver on plain arrays, and its policies."""
