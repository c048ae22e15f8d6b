"""Training an agent: its recipe, its algorithm, its checkpoints. Start at `run.py`."""
