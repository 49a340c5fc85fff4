import json
import os
import pathlib
import subprocess
import sys

import pytest

FIXTURES = pathlib.Path(__file__).parents[3] / "fixtures"


@pytest.fixture
def fixtures():
    return FIXTURES


@pytest.fixture
def command(tmp_path):
    """Runs the binary that TRAFFIC names, or else the wheel's own command, and gives its JSON."""
    program = os.environ.get("TRAFFIC", str(pathlib.Path(sys.executable).with_name("traffic")))

    def run(*words):
        done = subprocess.run([program, *map(str, words), "--json"], cwd=tmp_path, capture_output=True, check=True)
        return json.loads(done.stdout)

    return run
