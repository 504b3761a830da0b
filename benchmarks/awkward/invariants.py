"""Laws that need no oracle: a change of time unit, one queue in two families, and cdf + tail = 1."""

import random
from collections.abc import Callable
from typing import Any

from sympy import Rational

import queueproof
from awkward.cases import Case, answer, compare, known, mp, number, ratio
from awkward.parts import any_law, awkward_rate, batch_law, constant_rate, phase_law
from awkward.queues import ONE, birth_and_death

Builder = Callable[[Rational], dict[str, Any]]
_POWER_OF_TIME = {
    **dict.fromkeys(["workload_mean", "response_mean", "response_quantile"], 1),
    **dict.fromkeys(["throughput", "special_rate", "discard_rate"], -1),
    "workload_variance": 2,
}


def _in_any_unit(draw: random.Random) -> Builder:
    law, phases, batch = any_law(draw), phase_law(draw), batch_law(draw)[0]
    rate, (a, b, c) = constant_rate(draw), (ratio(draw, 0.5, 2) for _ in range(3))
    builders: list[Builder] = [
        lambda u: {"family": "batch", "arrival_rate": rate.text(u), "batch": batch, "service": law.table(u)},
        lambda u: {
            "family": "map",
            "arrivals": {"type": "ipp", "rate": f"{a / u}", "on_to_off": f"{b / u}", "off_to_on": f"{c / u}"},
            "service": {"type": "exponential", "rate": f"{1 / u}"},
        },
        lambda u: {
            "family": "shot_noise",
            "shot_rate": rate.text(u),
            "decay": f"{a / u}",
            "shot_size": {"type": "exponential", "rate": f"{b * u}"},
            "nodes": [phases.table(u)],
        },
        lambda u: {
            "family": "tandem",
            "arrivals": {"rate": f"{a / u}", "batch": batch},
            "nodes": [{"rate": f"{(8 * a + b) / u}", "batch": {"type": "fixed", "size": 2}}],
        },
        lambda u: birth_and_death(f"{a} + Q/4", f"{b}*Q", u, 2),
    ]
    return draw.choice(builders)


def _arguments(quantity: str, family: str, unit: Rational) -> dict[str, Any]:
    groups: dict[str, dict[str, Any]] = {
        "cumulant moment heavy_traffic_idle": {"order": 2},
        "mgf log_mgf": {"theta": "-1/2"},
        "pmf log_pmf cdf tail poisson_rate": {"k": 1},
        "quantile response_quantile": {"level": "0.7"},
        "autocovariance departures_autocovariance": {"lag": unit / 3},
        "residual_tail last_departure_cdf response_cdf response_tail": {"x": unit / 5},
        "covariance diffusion_covariance": {"of": "1,1"},
        "joint_transform": {"s_w": 1 / unit, "s_q": 1, "s_d": 2},
    }
    own = next((values for names, values in groups.items() if quantity in names.split()), {})
    return own | ({} if family == "tandem" else {"t": 7 * unit / 2})


def change_of_unit(draw: random.Random) -> Case:
    build, unit, one = _in_any_unit(draw), Rational(10) ** draw.choice([-9, -5, -1, 3, 6, 9]), Rational(1)
    family, quantity = build(one)["family"], draw.choice(list(queueproof.quantities_of(build(one))))

    def in_plain_time() -> Any:
        plain = answer(build(one), quantity, _arguments(quantity, family, one))[0]
        return plain * number(unit) ** _POWER_OF_TIME.get(quantity, 0)

    return known(build(unit), quantity, _arguments(quantity, family, unit), in_plain_time, digits=14)


def two_families(draw: random.Random) -> Case:
    one, rate, service = Rational(1), draw.choice([constant_rate, awkward_rate])(draw), ratio(draw, 0.5, 3)
    exponential = {"type": "exponential", "rate": f"{service}"}
    queue = {"family": "batch", "arrival_rate": rate.text(one), "batch": ONE, "service": exponential}
    other = draw.choice(
        [
            {"family": "map", "arrivals": {"type": "poisson", "rate": rate.text(one)}, "service": exponential},
            birth_and_death(rate.text(one), f"{service}*Q", one),
        ]
    )
    quantity = draw.choice(["mean", "variance", "log_mgf", "pmf", "autocovariance"])
    arguments = _arguments(quantity, "batch", one) | {"t": ratio(draw, 1.5, 7)}
    return known(other, quantity, arguments, lambda: answer(queue, quantity, arguments)[0], digits=14)


def total_probability(draw: random.Random) -> Case:
    model, k = _in_any_unit(draw)(Rational(1)), draw.randint(0, 6)
    given = {} if model["family"] == "tandem" else {"t": draw.choice([ratio(draw, 0.5, 5), "inf"])}

    def run() -> None:
        below, above = (answer(model, name, given | {"k": k})[0] for name in ("cdf", "tail"))
        compare(below + above, mp.one, 14)
        compare(mp.fsum(answer(model, "pmf", given | {"k": j})[0] for j in range(k + 1)), below, 14)

    return Case(f"cdf, tail and pmf to {k} at {given} of {model}", run)
