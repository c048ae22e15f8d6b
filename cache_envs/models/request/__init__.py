"""`RequestCaching-v0`: a decision at each miss."""
