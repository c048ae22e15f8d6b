"""Where cells and users are, how users move, and how fast their links are."""
