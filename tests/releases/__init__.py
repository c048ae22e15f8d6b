"""What each release promised, recorded with its own code and checked against the present code.

A folder here is one release. Its `files/` hold one small example of each stored format. Each of its
JSON files is named after a probe in `probes.py`, and gives for every case the probe's arguments and
what it found. A later release may add to what was found, but may not remove or change any of it.

    python -m tests.releases.record NAME    # at the released commit; `cases.py` says what to record

Never record a folder again. If a release corrects a wrong result, edit that one value by hand.
"""
