"""From a user's argument to a policy: names, saved models, wrappers and adapters."""
