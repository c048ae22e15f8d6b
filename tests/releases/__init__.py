"""What each release promised, recorded with its own code and checked against the present code.

A folder here is one release. Its `files/` hold a small example of each stored format. Its
`record.json` gives, for each function in `probes.py`, the arguments of some cases and what the
release returned. A record leaves out the episodes and agents that an earlier one holds.

`inputs/` is a user's own files, which every release has read, and `retired.toml` lists the promises
that have been withdrawn.
"""
