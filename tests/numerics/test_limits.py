import pytest

from queueproof.numerics.values import Unreliable


@pytest.mark.parametrize(
    "equation",
    [
        "Limit(Sum(1/2^k,(k,200,n)),n,oo) = 2^-199",
        "Limit(Sum(Piecewise((k^2/n^3,k<=n),(0,True)),(k,1,n)),n,oo) = 1/3",
        "Limit((1+2/n)^n,n,oo) = E^2",
        "Limit((sin(x)-x)/x^3,x,0) = -1/6",
        "Limit(harmonic(n)-log(n),n,oo) = EulerGamma",
        "Limit(Sum(1/k,(k,1,n))-log(n),n,oo) = EulerGamma",
        "Limit(n!/(n^n*exp(-n)*sqrt(n)),n,oo) = sqrt(2*pi)",
    ],
)
def test_a_limit_is_right(agreeing, equation):
    assert agreeing(equation).has_digits(15)


@pytest.mark.parametrize(
    "equation",
    [
        "Derivative(Sum(z^k,(k,0,oo)),z) = 1/(1-z)^2",
        "Derivative(Integral(exp(-z*x),(x,0,oo)),z,2) = 2/z^3",
        "Derivative(Integral(Piecewise((1,x<z),(0,True)),(x,0,1)),z) = 1",
        "Derivative(Integral(1/sqrt(z-x),(x,0,z)),z) = 1/sqrt(z)",
        "Derivative(Sum((z-7/10)^k,(k,0,3)),z) = 1",
        "Derivative(Max(z^2,z/5)+floor(3*z),z) = 2*z",
    ],
)
def test_a_derivative_is_right(agreeing, equation):
    assert agreeing(equation).has_digits(15)


@pytest.mark.parametrize(
    "formula",
    [
        "Limit(Max(sin(x),0.9),x,oo)",
        "Limit(1+sin(x)/10^40,x,oo)",
        "Limit(sin(x)^10000,x,oo)",
        "Limit(Sum(n/(n^2+k^2),(k,1,n))*tanh(10*(log(n)-30)),n,oo)",
    ],
)
def test_samples_that_may_miss_something_give_no_limit(value_of, formula):
    with pytest.raises(Unreliable):
        value_of(formula)


def test_a_derivative_that_may_not_pass_under_its_integral_is_no_enclosure(value_of):
    assert not value_of("Derivative(Integral((a-0.7)^3*x/((a-0.7)^2+x^2)^2,(x,0,1)),a)").rigorous
