"""One model, seen through each RL library's interface."""
