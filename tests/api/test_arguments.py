import pytest

from queueproof import InputError, check_file, evaluate, example_path, load_model, simulate, tabulate
from queueproof_codegen import plot

BATCH = example_path("batch")
GIVEN = {"t": 1, "mu": 1, "n": 1, "q0": 0}


@pytest.mark.parametrize("other", ["λ", "lambda_", "\\lambda"])
def test_one_name_in_two_spellings_is_refused(other):
    twice = {"lambda": 3, other: 30}
    with pytest.raises(InputError, match="lambda is given twice"):
        evaluate(BATCH, "mean", **GIVEN, **twice)
    with pytest.raises(InputError, match="lambda is given twice"):
        check_file({"claim": [{"model": str(BATCH), "quantity": "mean", "formula": "1", "at": twice}]})


def test_one_state_in_two_spellings_is_refused():
    transitions = [{"rate": 1, "jump": {"λ": 1, "lambda": 2}}]
    with pytest.raises(InputError, match="given twice"):
        load_model({"family": "jump_process", "states": ["lambda"], "transitions": transitions})


@pytest.mark.parametrize(
    "job",
    [
        lambda: tabulate(BATCH, "mean", **GIVEN | {"t": "0:999"}, lambda_="1:1000"),
        lambda: plot(BATCH, "mean", **GIVEN | {"t": "0:99999"}, lambda_="1:100000"),
        lambda: plot(BATCH, "pmf", **GIVEN, lambda_="1:100000"),
        lambda: plot(BATCH, "mean", **GIVEN, lambda_="1:1000", simulate=True, runs=10_000_000),
        lambda: simulate(BATCH, "mean", **GIVEN, lambda_="1:1000", runs=10_000_000),
    ],
)
def test_a_job_that_is_too_large_is_refused_before_it_starts(job):
    with pytest.raises(InputError, match="limit"):
        job()


def test_each_value_of_a_second_range_is_a_curve():
    (axes,) = plot(BATCH, "mean", **GIVEN | {"t": "inf", "n": "1:3"}, lambda_=[2, 5]).axes
    assert [list(line.get_ydata()) for line in axes.lines] == [[2, 4, 6], [5, 10, 15]]
