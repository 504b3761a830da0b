"""Models of each family, against textbook formulas and mpmath's quadrature, cut at places known by construction."""

import random
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import expm
from sympy import Rational

from awkward.cases import Case, Refused, Wrong, answer, from_probabilities, known, mp, number, ratio, time_unit
from awkward.parts import LATEST, any_law, awkward_rate, batch_law, constant_rate, integral, phase_law

ONE = {"type": "fixed", "size": 1}


def _compound_poisson(total: Any, rates: list[Any]) -> list[Any]:
    chances = [mp.exp(-total)]
    for k in range(1, len(rates) + 1):
        chances.append(mp.fsum(j * rates[j - 1] * chances[k - j] for j in range(1, k + 1)) / k)
    return chances


def batch_queue(draw: random.Random) -> Case:
    steady, unit, law, (batch, kept) = draw.random() < 0.2, time_unit(draw), any_law(draw), batch_law(draw)
    rate = constant_rate(draw) if steady else awkward_rate(draw)
    time = draw.choice([0, Rational(1, 10**9), *(ratio(draw, 0.5, LATEST) for _ in range(12))])
    model = {"family": "batch", "arrival_rate": rate.text(unit), "batch": batch, "service": law.table(unit)}
    given, t = {"t": "inf" if steady else time * unit}, mp.inf if steady else number(time)
    survival, sizes = cache(law.survival), list(enumerate(kept(mp.one, 200)))
    first, second = (mp.fsum(chance * mp.ff(n, order) for n, chance in sizes) for order in (1, 2))
    arriving = cache(lambda age: rate.at(t - age))

    def over_ages(function: Any) -> Any:
        places = [*law.places, *(t - place for place in rate.places)]
        return integral(lambda age: arriving(age) * function(survival(age)), t, places)

    def upto(k: int) -> list[Any]:
        listed = cache(lambda chance: kept(chance, k))
        rates = [over_ages(lambda chance, j=j: listed(chance)[j]) for j in range(1, k + 1)]
        return _compound_poisson(over_ages(lambda chance: 1 - listed(chance)[0]), rates)

    if draw.random() < 0.4 and time >= 0.5:
        return from_probabilities(draw, model, given, upto)
    theta = -ratio(draw, 0.1, 2)
    shrink = -mp.expm1(number(theta))
    oracles = {
        "mean": lambda: first * over_ages(lambda chance: chance),
        "variance": lambda: over_ages(lambda chance: first * chance + second * chance**2),
        "log_mgf": lambda: over_ages(lambda chance: kept(chance * shrink, 0)[0] - 1),
    }
    quantity = draw.choice(list(oracles))
    return known(model, quantity, given | ({"theta": theta} if quantity == "log_mgf" else {}), oracles[quantity])


def shot_noise(draw: random.Random) -> Case:
    """One exponential node, for which a shot of size b and age x gives a Poisson count of mean b h(x)."""
    unit, size, rate = time_unit(draw), any_law(draw), draw.choice([constant_rate, awkward_rate])(draw)
    decay, service, time = ratio(draw, 0.5, 3), ratio(draw, 0.5, 3), ratio(draw, 0.5, LATEST)
    r, mu, t = map(number, (decay, service, time))
    model = {
        "family": "shot_noise",
        "shot_rate": rate.text(unit),
        "decay": f"{decay / unit}",
        "shot_size": size.table(1 / unit),
        "nodes": [{"type": "exponential", "rate": f"{service / unit}"}],
    }

    def cumulant_part(order: int) -> Any:
        def response(x: Any) -> Any:
            return x * mp.exp(-r * x) if r == mu else (mp.exp(-r * x) - mp.exp(-mu * x)) / (mu - r)

        moment = integral(lambda b: order * b ** (order - 1) * size.survival(b), mp.inf, size.places)
        return moment * integral(lambda x: rate.at(t - x) * response(x) ** order, t, [t - x for x in rate.places])

    quantity, orders = draw.choice([("mean", [1]), ("variance", [1, 2])])
    return known(model, quantity, {"t": time * unit}, lambda: mp.fsum(map(cumulant_part, orders)))


def modulated(draw: random.Random) -> Case:
    """Against the matrix exponential of the chain, cut far above its mean."""
    unit, time, top = time_unit(draw), ratio(draw, 0.5, 4), 50
    on, off, slow, fast, service = (ratio(draw, 0.5, 2.5) for _ in range(5))
    generator = [[f"{-on / unit}", f"{on / unit}"], [f"{off / unit}", f"{-off / unit}"]]
    model = {
        "family": "map",
        "arrivals": {"type": "mmpp", "generator": generator, "rates": [f"{slow / unit}", f"{fast / unit}"]},
        "service": {"type": "exponential", "rate": f"{service / unit}"},
        "initial_phase": 1,
    }
    steady, counts, k = draw.random() < 0.3, np.arange(top), draw.randint(0, 3)

    def law() -> Any:
        moves = np.kron(np.eye(top), np.array([[0, on], [off, 0]], float))
        moves += np.kron(np.eye(top, k=1), np.diag(np.array([slow, fast], float)))
        moves += np.kron(np.diag(counts[1:] * float(service), -1), np.eye(2))
        return (
            expm((moves - np.diag(moves.sum(axis=1))) * (80 if steady else float(time)))[0].reshape(-1, 2).sum(axis=1)
        )

    oracles = {
        "mean": ({}, lambda: law() @ counts),
        "variance": ({}, lambda: law() @ counts**2 - (law() @ counts) ** 2),
        "pmf": ({"k": k}, lambda: law()[k]),
        "mgf": ({"theta": -1}, lambda: law() @ np.exp(-counts)),
    }
    quantity = draw.choice(list(oracles))
    arguments, oracle = oracles[quantity]
    return known(model, quantity, {"t": "inf" if steady else time * unit, **arguments}, oracle, digits=10)


def tandem(draw: random.Random) -> Case:
    """Single arrivals into a node with a geometric law: it serves batches, or is one of Jackson's."""
    unit, arrival, size = time_unit(draw), ratio(draw, 0.25, 2), draw.choice([1, 1, 2, 5, 40])
    variant = draw.choice(["product_form", "product_form", "standard", "discard"])
    loads = [Rational(1, 2), Rational(1, 4), Rational(1, 10), ratio(draw, 0.05, 0.9)]
    loads += [1 - Rational(1, 10 ** draw.randint(2, 9))] * (variant == "product_form")
    rho, length = draw.choice(loads), draw.randint(1, 12) if size == 1 and variant == "product_form" else 1
    last = {"rate": f"{arrival / unit / sum(rho**j for j in range(1, size + 1))}", "batch": {**ONE, "size": size}}
    nodes = [*({"rate": f"{3 * arrival / unit}", "batch": ONE} for _ in range(length - 1)), last]
    model = {"family": "tandem", "variant": variant, "arrivals": {"rate": f"{arrival / unit}", "batch": ONE}}
    model["nodes"], r = nodes, number(rho)
    if draw.random() < 0.6 and rho < 0.95:
        return from_probabilities(draw, model, {"of": length}, lambda k: [(1 - r) * r**j for j in range(k + 1)])
    quantity, true = draw.choice([("mean", r / (1 - r)), ("variance", r / (1 - r) ** 2), ("idle", 1 - r)])
    return known(model, quantity, {"of": length}, lambda: true)


def birth_and_death(birth: str, death: str, unit: Rational, start: Any = 0, step: int = 1) -> dict[str, Any]:
    moves = [(birth, step), (death, -step)]
    transitions = [{"rate": f"({rate})/({unit})", "jump": {"Q": jump}} for rate, jump in moves if rate != "0"]
    return {"family": "jump_process", "states": ["Q"], "transitions": transitions, "initial": {"Q": f"{start}"}}


def counting_process(draw: random.Random) -> Case:
    """Finite sources, pure death, growth with immigration, and customers who come and go in pairs."""
    unit, a, b, n = time_unit(draw), ratio(draw, 0.25, 2), ratio(draw, 0.5, 2), draw.randint(1, 9)
    kind, time = draw.randrange(4), ratio(draw, 0.25, 4)
    steady = kind != 1 and draw.random() < 0.3
    x, y, t = number(a), number(b), mp.inf if steady else number(time)

    def binomial(p: Any) -> Any:
        return lambda j: mp.binomial(n, j) * p**j * (1 - p) ** (n - j) if j <= n else mp.zero

    odds, pairs = -mp.expm1(-y * t / 2), x / y * -mp.expm1(-y * t)
    model, chance = [
        (birth_and_death(f"{a}*({n} - Q)", f"{b}*Q", unit), binomial(x / (x + y) * -mp.expm1(-(x + y) * t))),
        (birth_and_death("0", f"{b}*Q", unit, n), binomial(mp.exp(-y * t))),
        (
            birth_and_death(f"{a} + {b}*Q/2", f"{b}*Q", unit),
            lambda j: mp.binomial(2 * x / y + j - 1, j) * odds**j / (1 + odds) ** (2 * x / y + j),
        ),
        (
            birth_and_death(f"{a}", f"{b}*Q/2", unit, step=2),
            lambda j: mp.zero if j % 2 else mp.exp(-pairs) * pairs ** (j // 2) / mp.factorial(j // 2),
        ),
    ][kind]
    given = {"t": "inf" if steady else time * unit}
    return from_probabilities(draw, model, given, lambda k: list(map(chance, range(k + 1))))


def fluid_path(draw: random.Random) -> Case:
    unit, a, b, time = time_unit(draw), ratio(draw, 1, 9), ratio(draw, 0.25, 2), ratio(draw, 0.25, LATEST)
    level, crowd, rate = ratio(draw, 0.25, 6), 10 ** draw.randint(1, 15), awkward_rate(draw)
    kind, room = draw.randrange(5), draw.choice([f"Q < {level}", f"Ne(Q, {level})"])
    steady = kind < 3 and draw.random() < 0.3
    x, y, c, t = number(a), number(b), number(level), mp.inf if steady else number(time)

    def switching(after: Any) -> Any:
        """Of Q' = x - y Q until the level is met."""
        met = -mp.log(1 - y * c / x) / y if y * c < x else mp.inf
        return x / y * -mp.expm1(-y * t) if t <= met else after(t - met)

    model, oracle = [
        (
            birth_and_death(f"{a}*Q*({crowd} - Q)/{crowd}", "0", unit, 1),
            lambda: crowd / (1 + (crowd - 1) * mp.exp(-x * t)),
        ),
        (birth_and_death(f"{a}", f"{b}*Q^2", unit), lambda: mp.sqrt(x / y) * mp.tanh(mp.sqrt(x * y) * t)),
        (
            birth_and_death(f"{a}", f"{b}*Min(Q, {level}) + Max(Q - {level}, 0)/3", unit),
            lambda: switching(lambda s: c + 3 * (x - y * c) * -mp.expm1(-s / 3)),
        ),
        (birth_and_death(f"Piecewise(({a}, {room}), (0, True))", f"{b}*Q", unit), lambda: switching(lambda s: c)),
        (
            birth_and_death(rate.formula.format(t=f"(t/({unit}))"), f"{b}*Min(Q, 10^6)", unit),
            lambda: integral(lambda s: rate.at(s) * mp.exp(y * (s - t)), t, rate.places),
        ),
    ][kind]
    return known(model, "fluid", {"t": "inf" if steady else time * unit}, oracle)


def impossible_model(draw: random.Random) -> Case:
    """Each must be refused."""
    unit, centre, narrow = time_unit(draw), ratio(draw, 0.5, 6), 10 ** draw.randint(0, 7)
    t, limit = f"(t/({unit}))", 3 * draw.randint(1, 10**4) + 1
    dip = draw.choice([f"1 - 2*exp(-({narrow}*({t} - {centre}))^2)", f"sin({t}) + 1 - 1/{narrow}^2"])
    queue = {"family": "batch", "arrival_rate": "1", "batch": ONE, "service": phase_law(draw).table(unit)}
    model = draw.choice(
        [
            queue | {"arrival_rate": dip},
            queue
            | {
                "batch": {"type": "fixed", "size": f"1 + Piecewise((1/2, Abs({t} - {centre}) < 1/{narrow}), (0, True))"}
            },
            birth_and_death("1", f"({dip})*Q", unit),
            birth_and_death(f"{limit} - Q", "0", unit, step=3),
        ]
    )

    def run() -> None:
        try:
            found = answer(model, "mean", {"t": 7 * unit})
        except Refused:
            return
        raise Wrong(f"{found[0]} for an impossible model")

    return Case(f"mean at {7 * unit} of {model}", run)
