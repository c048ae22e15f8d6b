"""The message-passing network of `es` and `ppo`, compiled."""
