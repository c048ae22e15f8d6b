# Hyperparameters for rl-zoo3. They are a starting point, and are not tuned.
SmallCellCaching-v0:
  policy: MlpPolicy
  n_timesteps: 100000
  n_envs: 4
  n_steps: 128
  batch_size: 128
  n_epochs: 4
  gamma: 0.9
  learning_rate: 0.0003
  policy_kwargs: "dict(log_std_init=-1)"
