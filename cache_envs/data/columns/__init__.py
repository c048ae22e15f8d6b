"""Which column holds the time, the content, the user and the rest."""
