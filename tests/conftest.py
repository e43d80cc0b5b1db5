import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
# The matrices are small, and BLAS threads would only fight with the other test processes.
os.environ.setdefault("OMP_NUM_THREADS", "1")

# simoptlib does not install on later Pythons.
collect_ignore_glob = ["*simopt*"] if sys.version_info >= (3, 14) else []

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    """The checkout."""
    return Path(__file__).parents[1]


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run the command line in this process, in an empty folder."""
    from noisyea.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return subprocess.CompletedProcess(arguments, ending.value.code or 0, *capsys.readouterr())

    return run
