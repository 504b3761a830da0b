from contextlib import suppress

import pytest

from queueproof.numerics.values import Diverges, Unreliable


@pytest.mark.parametrize(
    "equation",
    [
        "Sum(1/k^2,(k,1,oo)) = pi^2/6",
        "Sum(k^(-1.001),(k,1,oo)) = zeta(1.001)",
        "Sum((-1)^k/(2*k+1),(k,0,oo)) = pi/4",
        "Sum(sin(k)/k,(k,1,oo)) = (pi-1)/2",
        "Sum(sin(k)/k+exp(-(k-5000)^2),(k,1,oo)) = (pi-1)/2+1+2*Sum(exp(-k^2),(k,1,oo))",
        "Sum((1+k^2*exp(-5000)*5000^k/k!)/k^2,(k,1,oo)) = pi^2/6+1-exp(-5000)",
        "Sum(sin(k/7)/k,(k,1,oo)) = (pi-1/7)/2",
        "Sum(cos(k)/k^2,(k,1,oo)) = pi^2/6-pi/2+1/4",
        "Sum(ff(k,40)*exp(-2)*2^k/k!,(k,0,oo)) = 2^40",
        "Sum(exp(-30011)*30011^k/k!,(k,0,oo)) = 1",
        "Sum(Piecewise((1/2^k,Eq(Mod(k,20),19)),(0,True)),(k,0,oo)) = 2/(2^20-1)",
        "Sum(Piecewise((1/k^2,Eq(Mod(k,3),0)),(0,True)),(k,1,oo)) = pi^2/54",
        "Sum(floor(k/50)/2^k,(k,0,oo)) = 2/(2^50-1)",
        "Sum(exp(-(k-10^6)^2),(k,0,oo)) = 1+2*Sum(exp(-k^2),(k,1,oo))",
        "Sum(k^(k-1)*exp(-k)/k!,(k,1,oo)) = 1",
        "Sum(binomial(2*k,k)/4^k/(k+1),(k,0,oo)) = 2",
        "Sum(binomial(1/2,k)/3^k,(k,0,oo)) = sqrt(4/3)",
        "Sum(binomial(7,k),(k,0,oo)) = 128",
        "Sum(harmonic(k)/k^2,(k,1,oo)) = 2*zeta(3)",
        "Sum(1/k-log(1+1/k),(k,1,oo)) = EulerGamma",
        "Sum(k^2*(1-10^-9)^k,(k,0,oo)) = (1-10^-9)*(2-10^-9)*10^27",
        "Sum((-1)^k*6*7/(9*49-k^2*pi^2),(k,1,oo)) = 1/sin(21)-1/21",
        "Sum(zeta(k)-1,(k,2,oo)) = 1",
        "Sum(fibonacci(k)/2^k,(k,0,oo)) = 2",
        "Product(1-1/k^2,(k,2,oo)) = 1/2",
    ],
)
def test_a_series_is_enclosed(agreeing, equation):
    assert agreeing(equation).rigorous


@pytest.mark.parametrize(
    "equation",
    [
        "Sum(Sum(1/(j!*(k-j)!),(j,0,k)),(k,0,oo)) = E^2",
    ],
)
def test_a_nested_one_is_right(agreeing, equation):
    assert agreeing(equation).has_digits(20)


@pytest.mark.parametrize(
    "formula",
    [
        "Sum(1/k,(k,1,oo))",
        "Sum((-1)^k,(k,1,oo))",
        "Sum(sin(k),(k,1,oo))",
        "Sum(Min(k,3)*2^k,(k,1,oo))",
    ],
)
def test_divergence_is_shown(value_of, formula):
    with pytest.raises(Diverges):
        value_of(formula)


def test_a_tail_with_only_a_rough_bound_gives_a_wide_enclosure(value_of):
    found = value_of("Sum(floor(k/1000)/k^3,(k,1,oo))")
    assert found.rigorous and found.value.real > 0 and found.value.real.contains(8.2307e-7)


def test_a_wave_in_step_with_its_amplitude_is_no_divergence(value_of):
    with suppress(Unreliable):
        assert value_of("Sum(cos(k)*(3+cos(k+1/k))/k-1/(2*k),(k,1,oo))").value.is_finite()
