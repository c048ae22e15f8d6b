"""The network that estimates demand and then coordinates the cells, in torch."""
