from functools import partial

import pytest

from claim_lines import table_of
from queueproof import InputError
from queueproof.api.checking import claims_in
from queueproof.verify.ambiguity import arbitrated
from queueproof.verify.judge import judge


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
