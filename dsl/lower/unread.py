"""Input that nothing reads: all of it is listed, and what looks as if it should count is refused unless `unused`."""

from collections.abc import Collection, Iterator

from ndc.base.diagnostics import did_you_mean
from ndc.dsl.evaluate.entities import DEFAULTS
from ndc.dsl.lower.suspect import Suspect
from ndc.dsl.lower.suspicions import suspicion_of_field, suspicion_of_param
from ndc.dsl.statements.network import Network
from ndc.dsl.statements.unused import spellings, way_out
from ndc.dsl.syntax import tree as syntax
from ndc.problem.problem import Problem, Unread


def find_unread(
    spec: syntax.Spec, network: Network, problem: Problem, set_params: Collection[str]
) -> tuple[Unread, ...]:
    found = []
    for unread, suspicion in _unread(spec, network, problem, set_params):
        found.append(unread)
        form, name, noun, place = unread
        if suspicion and name not in network.unused:
            subject = f"the {form} '{name}'" + f" of {noun}s" * bool(noun)
            network.doubt(f"{subject} is never read; {suspicion}. {way_out(name)}", place)
    if network.unused.names:
        _check_unused(spec, network, found)
    return tuple(found)


def _unread(
    spec: syntax.Spec, network: Network, problem: Problem, set_params: Collection[str]
) -> Iterator[tuple[Unread, str | None]]:
    """Each thing that nothing reads and, if it looks as if it should count, how to make it count."""
    for field in network.fields.values():
        read = network.entities(field.noun).read if field.noun in DEFAULTS else set()
        if read.isdisjoint(field.attributes) and (field.form != "column" or any(field.texts)):
            suspicion = (
                suspicion_of_field(Suspect(field, spec, network, problem))
                if field.doubt is None
                else field.doubt
            )
            yield Unread(field.form, field.name, field.noun, field.place), suspicion
    for param in spec.every(syntax.Param):
        if (word := param.name.text) not in spec.words_read:
            yield (
                Unread("param", word, "", param.name.place),
                suspicion_of_param(word, word in set_params),
            )
    used = set(problem.links.load_cost.ravel().tolist()) if problem.functions else set()
    for position, function in enumerate(spec.every(syntax.Function)):
        if (word := function.name.text) not in spec.words_read and position not in used:
            suspicion = (
                f"no link has a load_cost, so write: links {{ load_cost: {word} }}" if used <= {-1} else None
            )
            yield Unread("function", word, "", function.name.place), suspicion


def _check_unused(spec: syntax.Spec, network: Network, unread: list[Unread]) -> None:
    """`unused` takes no meaning away, so it must not name what counts."""
    inputs = [field.name for field in network.fields.values()]
    inputs += [each.name.text for each in spec.every(syntax.Param) + spec.every(syntax.Function)]
    known = set().union(*map(spellings, inputs))
    idle = set().union(*(spellings(each.name) for each in unread))
    idle |= set().union(*(spellings(field.name) for field in network.fields.values() if not any(field.texts)))
    for key, name in network.unused.names.items():
        if key not in known:
            hint = did_you_mean(name.text, [each.name for each in unread])
            network.warn(
                f"there is no attribute, column or param '{name.text}' to be unused{hint}", name.place
            )
        elif key not in idle:
            cause = f"'{name.text}' is read, so it is not only data; take it out of 'unused', or rename it where it is set"
            network.doubt(cause, name.place)
