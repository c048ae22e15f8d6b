from types import SimpleNamespace

import pytest

from training.papers.findings import Claim


@pytest.fixture(scope="session")
def gather():
    """Runs an experiment to its end, and parts its `charts` from its `claims`."""

    def run(findings):
        found = SimpleNamespace(charts=[], claims=[])
        for each in findings:
            (found.claims if isinstance(each, Claim) else found.charts).append(each)
        return found

    return run
