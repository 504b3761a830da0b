import pytest

from queueproof.numerics.values import Diverges


@pytest.mark.parametrize(
    "equation",
    [
        "Integral(exp(-x)*x^2,(x,0,oo)) = 2",
        "Integral(x^(1e-12-1),(x,0,1)) = 1e12",
        "Integral(1/sqrt(x*(1-x)),(x,0,1)) = pi",
        "Integral(log(x),(x,0,1)) = -1",
        "Integral(1/(1+x^2),(x,-oo,oo)) = pi",
        "Integral((1+x)^(-1.001),(x,0,oo)) = 1000",
        "Integral(sin(x)/x,(x,0,oo)) = pi/2",
        "Integral(sin(x)/x+exp(-(x-10^6)^2),(x,0,oo)) = pi/2+sqrt(pi)",
        "Integral(Min(2,Sum(Piecewise((1,x>j),(0,True)),(j,1,3))),(x,0,10)) = 17",
        "Integral(Heaviside(acot(x)),(x,-1,2)) = 2",
        "Integral(Heaviside(atan(tan(x))),(x,1,4)) = 3-pi/2",
        "Integral(sin(x)^2/x^2,(x,0,oo)) = pi/2",
        "Integral(cos(x)/(1+x^2),(x,0,oo)) = pi/2/E",
        "Integral(exp(-x/10^9)*cos(x),(x,0,oo)) = 10^9/(1+10^18)",
        "Integral(Piecewise((1,-log(u)<=3),(0,True)),(u,0,1)) = 1-exp(-3)",
        "Integral(Piecewise((1,Abs(exp(x)-2)<1/100),(0,True)),(x,0,1)) = log(201/199)",
        "Integral(Piecewise((1,sin(x)>0.9999),(0,True)),(x,0,10)) = 4*acos(0.9999)",
        "Integral(Piecewise((1,sin(x)>=1),(2,True)),(x,0,10)) = 20",
        "Integral(Abs(sin(x)),(x,0,1000*pi)) = 2000",
        "Integral(exp(-10^12*(x-7/3)^2),(x,0,oo)) = sqrt(pi)/10^6",
        "Integral(exp(-x^2/2),(x,-oo,oo)) = sqrt(2*pi)",
        "Integral(log(cos(x)),(x,0,pi/2)) = -pi*log(2)/2",
        "Integral(1/sqrt(2-x^2),(x,0,sqrt(2))) = pi/2",
        "Integral(x/(exp(x)-1),(x,0,oo)) = pi^2/6",
        "Integral((exp(x)-1-x)/x^2,(x,0,1)) = Sum(1/((k-1)*k!),(k,2,oo))",
        "Integral(floor(x)*exp(-x),(x,0,oo)) = 1/(E-1)",
        "Integral(2^(-floor(x)),(x,0,oo)) = 2",
        "Integral(Min(1,x^-3),(x,0,oo)) = 3/2",
        "Integral(floor(x^2),(x,0,2)) = 5-sqrt(2)-sqrt(3)",
        "Integral(Mod(x,3)*exp(-x/1000),(x,0,oo)) = 10^6 - 3000/(exp(3/1000)-1)",
        "Integral(erfc((log(x)-1)/3)/2,(x,0,oo)) = exp(1+9/4)",
        "Integral(exp(-sqrt(x)),(x,0,oo)) = 2",
        "Integral(uppergamma(5/2,x),(x,0,oo)) = gamma(7/2)",
        "Integral(E1(x),(x,0,oo)) = 1",
        "Integral(1/sqrt(Abs(x-1/3)),(x,0,1)) = 2*sqrt(1/3)+2*sqrt(2/3)",
        "Integral(1/(x*log(x)^2),(x,2,oo)) = 1/log(2)",
        "Integral(exp(I*x),(x,0,I)) = (exp(-1)-1)/I",
        "Integral(exp(-exp(x)+x),(x,-oo,oo)) = 1",
    ],
)
def test_an_integral_is_enclosed(agreeing, equation):
    assert agreeing(equation).rigorous


@pytest.mark.parametrize(
    "equation",
    [
        "Integral(Integral(exp(-x*y),(y,0,x)),(x,0,1)) = Integral((1-exp(-x^2))/x,(x,0,1))",
        "Integral(Integral(exp(-x-y),(y,x,oo)),(x,0,oo)) = 1/2",
        "Integral(x*Integral(Piecewise((1, x + y < 1), (0, True)), (y, 0, 2)), (x, 0, 1)) = 1/6",
    ],
)
def test_a_nested_one_is_right(agreeing, equation):
    assert agreeing(equation).has_digits(20)


@pytest.mark.parametrize(
    "formula",
    [
        "Integral(cos(x),(x,0,oo))",
        "Integral(1/x,(x,0,1))",
        "Integral(1/(x-1)^2,(x,0,3))",
        "Integral(Min(x,1),(x,0,oo))",
    ],
)
def test_divergence_is_shown(value_of, formula):
    with pytest.raises(Diverges):
        value_of(formula)


def test_an_integrand_that_cancels_at_the_point_gives_exactly_zero(value_of):
    found = value_of("Integral((exp(-a*x) - exp(-b*x))/x, (x, 0, oo))")
    assert found.exact and found.value == 0


def test_a_scale_that_first_falls_hides_no_peak(value_of):
    found = value_of("Integral(exp(-x^2)+exp(-2*10^7*x/log(x)^10),(x,2,oo)) - sqrt(pi)*erfc(2)/2")
    assert float(found.value.real) == pytest.approx(2.2006e-15, rel=1e-4, abs=0)
