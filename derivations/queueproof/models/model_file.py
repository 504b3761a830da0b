"""A model file's table to a model, family by family."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from queueproof.algebra.linear_systems import settled
from queueproof.models import map_queue
from queueproof.models.base import Model, T
from queueproof.models.batch_queue import BatchQueue
from queueproof.models.batches import BatchLaw
from queueproof.models.entries import LAW_TYPES, Reader, field, listed, type_of
from queueproof.models.laws import Law
from queueproof.models.processes import JumpProcess, Transition, starting_at, state
from queueproof.models.shot_noise import Intensity, ShotNoiseNetwork, into
from queueproof.models.tandem import VARIANTS, Stream, Tandem
from queueproof.models.validation import validate
from queueproof.notation.domains import integers
from queueproof.notation.errors import InputError, located, unknown
from queueproof.notation.files import choice, folded, keyed
from queueproof.notation.names import canonical_name, is_name
from queueproof.notation.reading import read_domains

Table = Mapping[str, Any]
_EVERY_FAMILY = ("where", "title")


def model_from_table(table: object) -> Model:
    general = {folded(str(key)): value for key, value in table.items()} if isinstance(table, Mapping) else {}
    if "family" not in general:
        raise InputError(f"the key 'family' is missing. Families: {', '.join(_FAMILIES)}")
    read, required, optional = _FAMILIES[choice("family", general["family"], _FAMILIES)]
    found = keyed(table, ["family", *required.split()], [*optional.split(), *_EVERY_FAMILY])
    reader = Reader(field(found, "where", lambda where: read_domains(_table(where)), {}))
    model = read(found, reader)
    unused = set(reader.scope.declared) - {symbol.name for symbol in model.parameters}
    if unused - {symbol.name for symbol in reader.scope.domains}:
        with located("where"):
            raise unknown("parameter", min(unused), [symbol.name for symbol in model.parameters])
    # An undeclared name that stands alone as a count can only be an integer.
    counts = {r.value for r in model.requirements() if r.kind == "whole" and r.value.is_Symbol}
    zero_allowed = {r.value for r in model.requirements() if r.kind == "nonnegative"}
    whole = {
        s: integers(int(s not in zero_allowed)).symbol(s.name) for s in counts if s.name in reader.scope.undeclared
    }
    model = replace(model.given(whole), domains=reader.scope.domains)
    validate(model.requirements())
    return model


def _table(value: object) -> Table:
    if not isinstance(value, Mapping):
        raise InputError("expected a table in curly brackets")
    return value


def _batch(table: Table, reader: Reader) -> Model:
    def identical(value: object) -> sp.Expr:
        if isinstance(value, Mapping):
            return field(keyed(value, ["identical"]), "identical", reader.number)
        return sp.Integer(choice("dependence", value, ("independent", "identical")) == "identical")

    return BatchQueue(
        field(table, "arrival_rate", reader.number),
        field(table, "batch", reader.batch),
        field(table, "service", reader.law),
        field(table, "q0", reader.constant, 0),
        field(table, "dependence", identical, "independent"),
    )


def _tandem(table: Table, reader: Reader) -> Model:
    def stream(value: object) -> Stream:
        found = keyed(value, ["rate", "batch"])
        made = Stream(field(found, "rate", reader.number), field(found, "batch", reader.batch))
        if T in made.symbols or any(size == 0 for size, _ in made.batch.atoms or ()):
            raise InputError("in a tandem nothing may depend on t, and batch sizes start at 1")
        return made

    variant = field(table, "variant", lambda word: choice("variant", word, VARIANTS), VARIANTS[0])
    return Tandem(field(table, "arrivals", stream), field(table, "nodes", lambda v: listed(v, stream, "node")), variant)


def _named_arrivals(value: object, reader: Reader) -> map_queue.Arrivals:
    kind = type_of(value, ("poisson", "mmpp", "ipp", *LAW_TYPES))
    if kind == "mmpp":
        found = keyed(value, ["type", "generator", "rates"])
        rates = field(found, "rates", reader.vector)
        return map_queue.modulated_arrivals(field(found, "generator", lambda v: reader.matrix(v, len(rates))), rates)
    if kind == "ipp":
        keys = ["rate", "on_to_off", "off_to_on"]
        return map_queue.interrupted_arrivals(*(field(keyed(value, ["type", *keys]), k, reader.number) for k in keys))
    if kind == "poisson":
        return map_queue.modulated_arrivals([[0]], [field(keyed(value, ["type", "rate"]), "rate", reader.number)])
    return map_queue.renewal_arrivals(*_phases(reader.law(value)))


def _phases(law: Law) -> tuple[sp.Matrix, sp.Matrix]:
    validate(law.requirements())
    if law.phases is None:
        raise InputError("this must be exponential, erlang (up to 12 stages), hyperexponential or phase_type")
    return law.phases


def _map(table: Table, reader: Reader) -> Model:
    if ("arrivals" in table) == ("D0" in table) or ("D0" in table) != ("D1" in table):
        raise InputError("give either both D0 and D1, or arrivals")
    if "arrivals" in table:
        hidden, arriving = field(table, "arrivals", lambda value: _named_arrivals(value, reader))
    else:
        hidden = field(table, "D0", reader.matrix)
        arriving = field(table, "D1", lambda value: reader.matrix(value, len(hidden)))

    def service(value: object) -> tuple[map_queue.Rows, map_queue.Rows]:
        if "type" in map(folded, _table(value)):
            start, inner = _phases(reader.law(value))
            return (tuple(start),) * len(hidden), tuple(map(tuple, inner.tolist()))
        found = keyed(value, ["beta", "S"])
        rows = field(found, "S", reader.matrix)
        return field(found, "beta", lambda beta: reader.matrix(beta, len(hidden), len(rows))), rows

    def initial(value: object) -> tuple[sp.Expr, ...]:
        if isinstance(value, list):
            return listed(value, reader.constant, length=len(hidden))
        if folded(str(value)) == "stationary":
            generator = (sp.Matrix(hidden) + sp.Matrix(arriving)).xreplace({T: 0})
            return tuple(settled(generator.T, into(1, len(hidden))) or into(1, len(hidden)))
        return into(_index(value, len(hidden), ', a list of probabilities, or "stationary"'), len(hidden))

    beta, inner = field(table, "service", service)
    start, sources = field(table, "initial_phase", initial, 1), field(table, "sources", reader.constant, 1)
    return map_queue.MapQueue(hidden, arriving, beta, inner, start, sources)


def _index(value: object, count: int, others: str = "") -> int:
    if str(value).strip() not in map(str, range(1, count + 1)):
        raise InputError(f"expected a number from 1 to {count}{others}")
    return int(str(value))


def _shot_noise(table: Table, reader: Reader) -> Model:
    nodes = field(table, "nodes", lambda value: listed(value, reader.law, "node"))
    count = len(nodes)
    routing = field(table, "routing", lambda value: reader.matrix(value, count), [[0] * count] * count)
    parallel = field(table, "parallel", lambda word: word and choice("parallel model", word, ("M1", "M2")))
    if "split" in table and ("entry" in table or parallel):
        raise InputError("split cannot be combined with entry or parallel")
    if bool(parallel) != isinstance(table.get("entry"), list):
        raise InputError('parallel = "M1" or "M2" goes with a list of entry nodes, such as entry = [1, 2]')

    def each(key: str, read: Callable[[Any], Any], default: object, length: int | None) -> tuple[Any, ...]:
        value = table.get(key, default)
        return field({key: value}, key, lambda v: listed(v, read, length=length) if isinstance(v, list) else (read(v),))

    entries = tuple(into(node, count) for node in each("entry", lambda value: _index(value, count), 1, None))
    entries = (field(table, "split", lambda value: reader.vector(value, count)),) if "split" in table else entries
    groups = [(row,) for row in entries] if parallel == "M1" else [entries]
    decays, scales = (each(key, reader.constant, 1, len(groups)) for key in ("decay", "shot_scale"))
    sizes = each("shot_size", reader.law, None, len(groups))
    intensities = tuple(
        Intensity(decays[i % len(decays)], rows, sp.Integer(i % len(sizes)), scales[i % len(scales)])
        for i, rows in enumerate(groups)
    )
    model = ShotNoiseNetwork(field(table, "shot_rate", reader.number), sizes, intensities, nodes, routing)
    if T in replace(model, shot_rate=sp.S.One).symbols:
        raise InputError("in a shot-noise model only shot_rate may depend on t")
    return model


def _new_name(value: object, taken: Mapping[str, object]) -> str:
    if not isinstance(value, str) or not is_name(value) or canonical_name(value) in taken:
        raise InputError("expected a name that is not t, a declared parameter or another state")
    return canonical_name(value)


def _jump_process(table: Table, reader: Reader) -> Model:
    states: dict[str, sp.Symbol] = {}

    def new_state(value: object) -> None:
        name = _new_name(value, {**states, **reader.scope.declared, "t": T})
        states[name] = state(name)

    def by_state(value: object, read: Callable[[Any], Any]) -> dict[sp.Symbol, Any]:
        for key in _table(value):
            if canonical_name(key) not in states:
                raise unknown("state", key, states)
            if [canonical_name(other) for other in _table(value)].count(canonical_name(key)) > 1:
                raise InputError(f"the state {canonical_name(key)} is given twice, in two spellings")
        return {states[canonical_name(key)]: field(_table(value), key, read) for key in _table(value)}

    def transition(value: object) -> Transition:
        found = keyed(value, ["rate", "jump"], ["draws"])
        draws: dict[sp.Symbol, Law | BatchLaw] = {}

        def draw(law: object, name: str = "B") -> sp.Symbol:
            made = reader.any_law(law)
            symbol = sp.Dummy(name, nonnegative=True, integer=isinstance(made, BatchLaw) or None)
            draws[symbol] = made
            return symbol

        with located("draws"):
            named: dict[str, sp.Symbol] = {}
            for name, law in _table(found.get("draws", {})).items():
                new = _new_name(name, states | named)
                named[new] = draw(law, name)

        def change(entry: object) -> sp.Expr:
            amount = draw(entry) if isinstance(entry, Mapping) else inner.with_names(named).number(entry)
            if not all(amount.diff(a, b) == 0 for a in draws for b in draws):
                raise InputError("a jump must be linear in its random draws")
            return amount

        jump = field(found, "jump", lambda changes: by_state(changes, change))
        return Transition(field(found, "rate", inner.number), tuple(jump.items()), tuple(draws.items()))

    field(table, "states", lambda value: listed(value, new_state))
    inner = reader.with_names(states)
    initial = field(table, "initial", lambda value: by_state(value, inner.constant), {})
    if any(value.has(*states.values()) for value in initial.values()):
        raise InputError("initial: a starting value cannot involve the states")
    return JumpProcess(
        tuple(states.values()),
        field(table, "transitions", lambda value: listed(value, transition, "transition")),
        starting_at(*(initial.get(symbol, 0) for symbol in states.values())),
        tuple(field(table, "drift", lambda value: by_state(value, inner.number), {}).items()),
    )


_FAMILIES: dict[str, tuple[Callable[[Table, Reader], Model], str, str]] = {
    "batch": (_batch, "arrival_rate batch service", "q0 dependence"),
    "tandem": (_tandem, "arrivals nodes", "variant"),
    "map": (_map, "service", "D0 D1 arrivals initial_phase sources"),
    "shot_noise": (_shot_noise, "shot_rate decay shot_size nodes", "routing entry split parallel shot_scale"),
    "jump_process": (_jump_process, "states transitions", "initial drift"),
}
