import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from queueproof.notation.printing import as_text
from queueproof.notation.reading import read_expression
from queueproof.notation.scope import Scope
from queueproof.verify.claims import Claim, Identity
from queueproof.verify.judge import judge

x, y, a = sp.Symbol("x", real=True), sp.Symbol("y", real=True), sp.Symbol("a", positive=True)
UNARY = [
    sp.sin,
    sp.Abs,
    sp.atan,
    lambda e: e**2,
    lambda e: sp.exp(-(e**2)),
    lambda e: 1 / (1 + e**2),
    lambda e: sp.log(1 + e**2),
]
expressions = st.recursive(
    st.sampled_from([x, y, a, sp.sqrt(a), sp.exp(x), sp.S(2), sp.Rational(-1, 3)]),
    lambda inner: st.one_of(
        st.builds(lambda f, e: f(e), st.sampled_from(UNARY), inner),
        st.builds(lambda f, e, g: f(e, g), st.sampled_from([sp.Add, sp.Mul, lambda e, g: e - g]), inner, inner),
    ),
    max_leaves=6,
)
rewrites = st.sampled_from([sp.expand, sp.together, sp.factor_terms, sp.expand_trig, sp.powsimp, sp.cancel])
PERTURBATIONS = [sp.Rational(1, 10**40), sp.exp(-60) * x, sp.Abs(x) - x, sp.Max(a - 1000, 0), sp.sin(y) - y]


def verdict(left, right):
    identity = Identity(left, right)
    return judge(Claim("claim", "", lambda: identity), [identity]).verdict


@settings(max_examples=60)
@given(expressions, rewrites)
def test_a_rewritten_expression_is_never_refuted(expr, rewrite):
    assert verdict(expr, rewrite(expr)) != "refuted"


@settings(max_examples=60)
@given(expressions, rewrites, st.sampled_from(PERTURBATIONS))
def test_a_perturbed_expression_is_never_proved(expr, rewrite, perturbation):
    assert verdict(expr, rewrite(expr) + perturbation) != "proved"


@settings(max_examples=60)
@given(expressions)
def test_printed_text_reads_back(expr):
    back = read_expression(as_text(expr), Scope({}))
    values = {"x": 0.3, "y": -1.7, "a": 2.1}
    first, second = (complex(e.subs({s: values[s.name] for s in e.free_symbols})) for e in (expr, back))
    assert abs(first - second) <= 1e-9 * (1 + abs(first))
