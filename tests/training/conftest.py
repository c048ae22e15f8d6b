import json
from types import SimpleNamespace

import pytest

from training.cli import main


@pytest.fixture
def cli(capsys):
    """Runs the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        result = SimpleNamespace(status=ending.value.code, out=out, err=err)
        if "--json" in arguments and not result.status:
            result.json = json.loads(out)
        return result

    return run
