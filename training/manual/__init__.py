"""The parts of docs/ that are generated: the settings tables, and the page of results."""
