"""Running many jobs, in this process, over local cores or on Ray, with the same results."""
