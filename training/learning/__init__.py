"""Training an agent: its recipe, its warm start, its checkpoints. Start at `run.py`."""
