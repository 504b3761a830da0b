"""Make the case of a number, and judge it."""

import random

from awkward import identities, invariants, queues
from awkward.cases import Refused, Wrong

KINDS = (
    *[queues.batch_queue] * 5,
    *[identities.closed_form] * 3,
    identities.superposition,
    *[invariants.change_of_unit] * 2,
    identities.no_witness,
    queues.shot_noise,
    queues.modulated,
    queues.tandem,
    queues.counting_process,
    queues.fluid_path,
    queues.impossible_model,
    invariants.two_families,
    invariants.total_probability,
)


def outcome(seed: int, index: int) -> tuple[str, str, str]:
    """The kind of case; right, refused or wrong; and the case, with what went amiss."""
    kind = KINDS[index % len(KINDS)]
    case = kind(random.Random(f"{seed} {index}"))
    try:
        case.run()
    except (Refused, Wrong) as failure:
        return kind.__name__, type(failure).__name__.lower(), f"{failure}: {case.text}"
    return kind.__name__, "right", case.text
