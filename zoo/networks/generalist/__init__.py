"""One network for every `SmallCell` id and log, at any size, with coded or whole contents."""
