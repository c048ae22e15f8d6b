"""Kim, Park, Bennis, Kim and Debbah: many cells download contents whose popularity drifts."""
