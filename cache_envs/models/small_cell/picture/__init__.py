"""The picture of a slot."""
