"""What policies see: the whole network, or the part around one cell."""
