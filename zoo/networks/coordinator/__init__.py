"""The network of the retired pathwise agents, with which saved ones still play."""
