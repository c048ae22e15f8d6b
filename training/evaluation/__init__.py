"""Seeds, rollouts, comparisons, tuning and statistics, as plain functions in one process."""
