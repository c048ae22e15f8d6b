"""The main environment: cells place, fetch and serve, slot by slot."""
