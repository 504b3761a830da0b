from functools import partial

import pytest

from queueproof import InputError
from queueproof.api.checking import claims_in
from queueproof.verify.ambiguity import arbitrated
from queueproof.verify.judge import judge


def table_of(text, *options):
    """Options are written as flags are: `where x, y: positive`, `let ...`, `latex`."""
    table = {"where": {}, "let": [], "given": [], "latex" if "latex" in options else "equation": text}
    for key, _, value in (option.partition(" ") for option in options):
        if key == "where":
            names, _, domain = value.partition(": ")
            table["where"] |= dict.fromkeys(names.split(", "), domain)
        elif key in ("let", "given"):
            table[key].append(value)
        elif value:
            table[key] = value
    return table


def judged_here(text, *options):
    """In this process, which is much quicker than a worker for each claim. An error is returned."""
    [claim] = claims_in({"claim": [table_of(text, *options)]})
    try:
        return arbitrated(claim.readings(), partial(judge, claim))
    except InputError as error:
        return error


@pytest.fixture
def judged():
    return judged_here


@pytest.fixture
def read():
    return lambda text, *options: claims_in({"claim": [table_of(text, *options)]})[0].readings()
