"""Classic caches and planners for the main environment, and what its policies share."""
