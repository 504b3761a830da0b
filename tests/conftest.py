import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

import queueproof
from queueproof.process.corrections import correct_sympy

correct_sympy()  # as a worker does, since many tests read and judge claims in their own process

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that needs all the papers, pdflatex or a browser is slow. One process judges the papers for all."""
    for item in items:
        if {"verdicts", "program"} & set(item.fixturenames):
            item.add_marker("slow")
        if "verdicts" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("papers"))


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    os.environ["QUEUEPROOF_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each command that a test runs compiles the product again


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parents[1]


@pytest.fixture(scope="session")
def verdicts():
    """Every paper, with its mutants. This also fills the cache that the report's tests read."""
    return queueproof.verify_papers(mutate=True)


@pytest.fixture
def run(tmp_path):
    def command(*arguments, **environment):
        line = [sys.executable, "-m", "queueproof_cli", *map(str, arguments)]
        return subprocess.run(line, cwd=tmp_path, env=os.environ | environment, capture_output=True, text=True)

    return command


@pytest.fixture(scope="session")
def program():
    def found(name):
        if not shutil.which(name):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
        return shutil.which(name)

    return found
