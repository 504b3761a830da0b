import json

import pytest
import sympy as sp

import queueproof
from queueproof import InputError
from queueproof.notation.printing import as_text
from queueproof.notation.typesetting import as_latex

BATCH = {
    "family": "batch",
    "arrival_rate": "lambda",
    "batch": {"type": "fixed", "size": 1},
    "service": {"type": "exponential", "rate": "mu"},
}


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("x + x = 2*x", "x + x = 2*x"),
        (r"\frac{u^2}{u} = u \qquad (4.7)", "u^2/u = u"),
        (r"\mathbb{E}(X+1) - 1 = \mathrm{E}X", "E[X + 1] - 1 = E[X]"),
        (r"p_{n+1}'(t) = p'_{n+1}(t)", "p_{n + 1}'(t) = p_{n + 1}'(t)"),
        (r"\lambda(1-\rho)^2 = \lambda (1-\rho)(1-\rho)", "lambda*(1 - rho)^2 = lambda*(1 - rho)*(1 - rho)"),
    ],
)
def test_a_formula_is_shown_as_it_was_written(text, shown, judged):
    assert [str(reading) for reading in judged(text).readings] == [shown]


def test_each_guess_is_told(judged):
    notes = " ".join(judged(r"E\left[\sum_{k=1}^m a_k X\right] + w(0) = w(0) + E[X]\sum_{k=1}^m a_k").notes)
    for told in ("nonnegative integer: m", "random variable: X", "sequence: a", "function: w"):
        assert told in notes


def test_the_witness_of_a_joint_law_gives_the_stated_values(judged):
    witness = judged("E[X^2] = E[X]^2").witness
    assert witness.at == {"X": "0 or 1 with probabilities 1/2, 1/2"}
    assert (witness.lhs, witness.rhs) == ("0.5", "0.25")


def test_two_readings_are_both_shown_with_their_flags(judged):
    message = str(judged("x(y) = x*y"))
    for part in ("refuted", "x(y) = x*y", "--where 'x: function'", "proved", "x*y = x*y", "--where 'x: real'"):
        assert part in message
    assert judged("x(y) = x*y", "where x: real").verdict == "proved"
    assert judged("x(y) = x*y", "where x: function").verdict == "refuted"


def test_every_row_is_judged_after_one_fails(run):
    done = run("check", r"1 + 1 &= 3 \\ 2 + 2 &= 4 \le 5", "--json")
    [claim] = json.loads(done.stdout)["claims"]
    assert (done.returncode, claim["verdict"]) == (1, "refuted")
    assert [part["verdict"] for part in claim["parts"]] == ["refuted", "proved", "proved"]


def test_the_top_of_a_file_serves_each_claim_and_yields_to_its_own_keys():
    document = {
        "where": {"lambda": "positive", "mu": "positive"},
        "let": ["rho = lambda/mu", "unused(x) = 1/0"],
        "given": ["lambda < mu"],
        "claim": [
            {"equation": "Sum(rho^n, (n, 0, oo)) = 1/(1 - rho)"},
            {"equation": "rho = 2", "let": ["rho = 2"]},
            {"equation": "Abs(mu) = mu", "where": {"mu": "real", "lambda": "real"}},
            {"model": BATCH, "quantity": "mean", "formula": "rho", "at": {"t": "inf"}},
            {"equation": "E[S] = 1/mu", "where": {"S": BATCH["service"]}},
        ],
    }
    assert [own.verdict for own in queueproof.check_file(document)] == [
        "proved",
        "proved",
        "refuted",
        "proved",
        "proved",
    ]


def test_python_takes_the_limit_under_either_spelling():
    assert queueproof.check("exp(h) = 1 + O(h)", as_="h -> 0").holds
    assert not queueproof.check("exp(h) = 1 + o(h)", **{"as": "h -> 0"}).holds
    with pytest.raises(InputError, match="unknown key 'lets'"):
        queueproof.check("a = 1", lets="a = 1")


@pytest.mark.parametrize(("rate", "mean"), [(r"\frac{2e3}{1}", 2000), (r"\frac{5e-1}{1}", 0.5), (r"\gamma(1+i)", 6)])
def test_a_model_file_takes_no_letter_for_a_constant(rate, mean):
    values = {"gamma": 2, "i": 2} if "gamma" in rate else {}
    assert float(queueproof.evaluate(BATCH | {"arrival_rate": rate}, "mean", t="inf", mu=1, **values).value) == mean


def test_a_series_that_drops_out_is_remarked(judged):
    assert any("drops out" in note for note in judged("Sum((-1)^k, (k, 0, oo))^0 = 1").notes)
    assert not any("drops out" in note for note in judged("Sum(1/2^k, (k, 0, oo)) = 2").notes)


def test_nested_variables_of_one_name_are_printed_apart():
    outer, inner = sp.Dummy("x", real=True), sp.Dummy("x", real=True)
    nested = sp.Integral(sp.sin(sp.Integral(sp.exp(outer - inner), (inner, 0, outer))), (outer, 0, 1))
    assert as_text(nested) == "Integral(sin(Integral(exp(x - y), (y, 0, x))), (x, 0, 1))"
    assert "y" in as_latex(nested)


@pytest.mark.parametrize(
    ("text", "shown", "kinds"),
    [
        (r"\lambda(n) q(n) = \nu(n+1) q(n+1)", "lambda(n)*q(n) = nu(n + 1)*q(n + 1)", {"nu": "function"}),
        (r"y[n] = \sum_{m=0}^n y[m] \delta[n-m]", "y(n) = Sum(y(m)*delta(n - m), (m, 0, n))", {"delta": "function"}),
        (r"V[n] = \mathrm{Var}[X[n]]", "V(n) = Var(X(n))", {"V": "function"}),
        (r"P(|\hat\pi - \pi| < 1) > 0", "P(Abs(pihat - pi) < 1) > 0", {"pi": "real"}),
        (r"\mathrm{E}[(y_t - \mu_t)^2] = \mathrm{Var}(y_t)", "E[(y_t - mu_t)^2] = Var(y_t)", {"mu_t": "real"}),
        (r"\mathrm{Var}(\epsilon) = y - \epsilon", "Var(epsilon) = y - epsilon", {"epsilon": "random variable"}),
        (r"\mathrm{E}[\xi \mid X] = y - \xi", "E[xi | X] = y - xi", {"xi": "random variable"}),
        (r"\mathrm{Cov}(X_s, X_t) = \gamma(s, t)", "Cov(X_s, X_t) = gamma(s, t)", {"gamma": "function"}),
        (
            r"\int_0^t f(s) ds = \sum_{k=1}^{A(t)} w_k",
            "Integral(f(s), (s, 0, t)) = Sum(w_k, (k, 1, A(t)))",
            {"t": "real"},
        ),
        (r"\partial_t u = \partial_x u, \quad u(x, 0) = x", "Derivative(u(x, t), t) = Derivative(u(x, t), x)", {}),
        (r"q(z) = q^{r}(1 - q)", "q(z) = q^r*(1 - q)", {}),
        (r"q(i + 1) = \frac{q(i)}{2}", "q(i + 1) = q(i)/2", {}),
        (r"y = \rho^i", "y = rho^i", {}),
        (r"G_n = F_n + F_{n-1} \cdot 2", "G_n = F_n + F_{n - 1}*2", {"F": "sequence"}),
        (r"\psi(L) y = \theta(L)", "psi(L)*y = theta(L)", {"psi": "function"}),
        (r"\ddot y = -k y", "y''(t) = -k*y(t)", {"y": "function"}),
        (r"\lambda q(n-1) = \mu q(n+1)", "lambda*q(n - 1) = mu*q(n + 1)", {"q": "function"}),
        (r"y = \rho(\frac{a}{b})", "y = rho*a/b", {"rho": "real"}),
        (r"\frac{d}{dt} m_t = m_0", "Derivative(m_t, t) = m_0", {}),
        (r"C(u, v) = \log(1 + \gamma u)", "C(u, v) = log(1 + gamma*u)", {"C": "function", "gamma": "real"}),
        (r"\mathrm{E}[\xi 1_{k \le \tau}] = 0", "E[xi*Indicator(k <= tau)] = 0", {"tau": "random variable"}),
        (r"\pi \approx 3.14\cdots", "pi ≈ 3.14...", {}),
    ],
)
def test_each_letter_is_shown_as_what_it_is(read, text, shown, kinds):
    display = read(text).usual[0].display
    assert display.written.text == shown
    assert kinds.items() <= display.where.items()


def test_a_random_variable_is_not_called_real_in_a_link_without_it(read):
    notes = [note for part in read("E[X] = 2*a/2 = a").usual for note in part.notes]
    assert [note for note in notes if "X" in note] == ["Not declared, so taken as random variable: X."]


@pytest.mark.parametrize(("start", "is_noted"), [(0, True), (1, False)])
def test_a_divisor_that_cancels_under_a_sum_is_noted_if_it_may_vanish(read, start, is_noted):
    [identity] = read(f"Sum(k/k, (k, {start}, n)) = n + 1 - {start}").usual
    assert ("The divisor k cancels, and is taken not to be 0." in identity.notes) == is_noted
