"""What unread input looks like (a key, a cost, a limit, a state or a direction), and how to make it count.

Each test returns the advice for the error, or None.
"""

import re

from ndc.dsl.evaluate.entities import DEFAULTS
from ndc.dsl.evaluate.values import Type
from ndc.dsl.lower import vocabulary
from ndc.dsl.lower.suspect import Suspect
from ndc.dsl.statements.attribute_columns import VOLUME_WORDS, is_distance
from ndc.dsl.statements.key_columns import PROBABILITY_WORDS
from ndc.dsl.syntax import tree as syntax
from ndc.dsl.tables.headers import PERIOD_WORDS, SCENARIO_WORDS, folded, period_in, words
from ndc.dsl.tables.units import CALENDAR, LENGTH, RATE, SHARE, split_cell, unit_of
from ndc.problem.network import Kind

_NO_STATE = '"-"'
_MOST_STATES = 10
"""A column with more different cells than this holds remarks."""


def suspicion_of_param(word: str, is_set: bool) -> str | None:
    parts = set(words(word))
    if is_set:
        return "setting it changes nothing until an expression uses it"
    if noun := next((noun for noun, known in DEFAULTS.items() if word in known), None):
        return f"a param sets no attribute, so write: {noun}s {{ {word}: {word} }}"
    if parts & vocabulary.INTEREST:
        return f"to make the cost a present value, write: discount {word}"
    if parts & (vocabulary.LIMIT | {"utilization", "utilisation"}):
        return "it looks like a limit, and only a 'require' makes it one"
    if parts & vocabulary.COST:
        return f"it looks like a cost, and counts only where a link's cost uses it: links {{ open_cost: {word} }}"
    return None


def suspicion_of_field(suspect: Suspect) -> str | None:
    tests = [_unnamed_key, _split_number] if suspect.field.form == "column" else []
    if suspect.noun in DEFAULTS:
        tests += [_misplaced, _routing, _forecast, _direction, _state, _synonym, _cost, _limit]
    return next(filter(None, (test(suspect) for test in tests)), None)


def _unnamed_key(suspect: Suspect) -> str | None:
    """A column of periods, scenarios or probabilities under another name."""
    problem, key, texts = suspect.problem, suspect.key, set(suspect.texts)
    if suspect.noun == "scenario":
        are_equal = len(set(problem.probability.tolist())) == 1 and len(texts) > 1
        if are_equal and all(each.type == Type.NUMBER for each in suspect.readings):
            return f"the scenarios are equally likely. If they count in proportion to it, {suspect.naming('weight')}"
        return None
    numbers = {found[1] if (found := period_in(text)) and not found[0] else None for text in texts}
    periods = set(problem.periods) if len(problem.periods) > 1 else set()
    is_time = key in PERIOD_WORDS | vocabulary.STAGE
    are_periods = numbers <= periods and (is_time or min(periods, default=0) > 1000)
    varies = is_time and len(numbers) > 1 and (suspect.noun in ("demand", "unit cost") or numbers & periods)
    if are_periods or varies:
        return f"each row holds in every period. If that is its period, {suspect.naming('period')}"
    are_scenarios = len(problem.scenarios) > 1 and texts <= suspect.network.scenario_index.keys()
    if key in SCENARIO_WORDS or (are_scenarios and not "".join(texts).isdigit()):
        return f"each row holds in every scenario. If that is its scenario, {suspect.naming('scenario')}"
    return None


def _split_number(suspect: Suspect) -> str | None:
    """`1,250` without quotes leaves `250` in the next column, where it stands out among remarks."""
    is_text = sum(each.type == Type.TEXT for each in suspect.readings) * 2 >= len(suspect.readings)
    digits = r"[0-9]+" if suspect.parts & vocabulary.REMARK else r"[0-9]{3}" if is_text else None
    for before, text in zip(suspect.field.left_texts, suspect.field.texts) if digits else ():
        if text.isdigit() and re.fullmatch(rf"[0-9]{{1,3}},{digits}", joined := f"{before},{text}"):
            return f"if {joined} is one number, put it in double quotes"
    return None


def _misplaced(suspect: Suspect) -> str | None:
    """What has a meaning, but on another kind of thing or in another statement."""
    noun, key, parts, problem = suspect.noun, suspect.key, suspect.parts, suspect.problem
    for owner, known in DEFAULTS.items():
        for word in known.keys() - {"km", "lon", "lat"} - DEFAULTS[noun].keys():
            if folded(word) == key or (
                noun == "node" and word == "capacity" and key in vocabulary.NODE_CAPACITY
            ):
                return vocabulary.ELSEWHERE.get((noun, word), f"only {owner}s have '{word}'")
    if key in PROBABILITY_WORDS and len(problem.scenarios) > 1:
        return "a probability belongs to a scenario: scenario peak probability 30%"
    is_protected = parts & vocabulary.PROTECTION and any(
        folded(text) not in vocabulary.NO for text in suspect.texts
    )
    if noun != "node" and suspect.field.form != "field" and is_protected and not problem.survive:
        return "failures are stated with 'survive', as in: survive any link"
    for group in (each.group.text for each in suspect.spec.every(syntax.Survive) if each.group):
        if re.fullmatch(rf"{re.escape(folded(group))}\d", key):
            return f"only {group} makes groups, so put them all there, with ; between them"
    return next(
        (advice for needed, advice in vocabulary.UNMODELLED if suspect.is_written and needed <= parts), None
    )


def _routing(suspect: Suspect) -> str | None:
    if suspect.noun == "demand" and suspect.is_written and suspect.key in vocabulary.ROUTING:
        return "one 'routing' statement holds for all demands"
    is_metric = bool(suspect.parts & vocabulary.METRIC) or suspect.key == "cost"
    if (
        suspect.noun != "link"
        or not suspect.problem.routing.decided_by_design
        or not (is_metric and suspect.has_amounts)
    ):
        return None
    stated = {entry.key.text for entry in suspect.spec.only(syntax.Routing).options}
    if not stated:
        return f"every metric is 1 unless you write: routing ecmp {{ metric: {suspect.word} }}"
    if "reverse" not in stated and suspect.parts & vocabulary.WAY_BACK:
        return f"both directions have one metric unless 'routing ecmp' has {{ reverse: {suspect.word} }}"
    return None


def _forecast(suspect: Suspect) -> str | None:
    """A column for one of the spec's years, a rate of growth, or a date that falls within them."""
    periods, noun = suspect.problem.periods, suspect.noun
    word = {"link": "capacity", "node": "supply", "demand": "volume"}[noun]
    stem, year = period_in(suspect.field.name) or (None, 0)
    is_series = stem in ("", word) or (noun == "demand" and stem in VOLUME_WORDS)
    if (
        suspect.field.form == "column"
        and is_series
        and year in periods
        and year > 1000
        and suspect.has_amounts
    ):
        before = suspect.field.name.replace(str(year), str(year - 1))
        if year > periods[0] and (noun, before, suspect.field.place.file) in suspect.network.fields:
            return None  # The first column of the series stands for all.
        pattern = suspect.field.name.replace(str(year), "{period}")
        return f'to read a column for each period, write {{ {word}: "{pattern}" }} after the table\'s name'
    if len(periods) > 1 and noun == "demand" and suspect.parts & vocabulary.GROWTH and suspect.has_amounts:
        return (
            f"if it is a share per period, {suspect.reading_as('volume', expression='volume * (1 + {}) ^ t')}"
        )
    years = (int(year) for text in suspect.texts for year in re.findall(r"\b20\d\d\b", text))
    if periods[0] > 1000 and suspect.key in vocabulary.START and max(years, default=0) > periods[0]:
        effect = "failed: true" if noun == "link" else f"{word}: 0"
        delay = f"{noun}s where name == NAME and period < YEAR {{ {effect} }}"
        return f"each counts from {periods[0]} on. To delay one, write: {delay}"
    return None


def _direction(suspect: Suspect) -> str | None:
    cells, parts = {folded(text) for text in suspect.texts}, suspect.parts
    is_header = suspect.key in vocabulary.DIRECTION or (parts & vocabulary.DIRECTION and len(parts) == 2)
    is_way_back = (
        parts & vocabulary.WAY_BACK and parts & (VOLUME_WORDS | {"capacity"}) and suspect.has_amounts
    )
    is_direction = is_header or is_way_back or (cells and cells <= vocabulary.DIRECTED | vocabulary.BOTH_WAYS)
    if suspect.noun == "node" or not is_direction or cells <= vocabulary.COMPASS:
        return None
    if suspect.noun == "demand":
        advice = "a demand has one direction, from source to target, so declare any way back as a demand of its own"
        return None if cells <= vocabulary.DIRECTED else advice
    kinds = set(suspect.problem.links.kind.tolist())
    contrary = vocabulary.BOTH_WAYS if kinds == {Kind.DIRECTED} else vocabulary.DIRECTED
    if is_way_back:
        return "a link has one capacity, so declare each direction as a directed link of its own"
    if not suspect.is_written and Kind.UNDIRECTED not in kinds and not cells & contrary:
        return None  # The kinds are stated, and it does not contradict them.
    if suspect.field.form != "column":
        return "a link's kind comes from its arrow (--, -> or <->), or from 'kind' in a table or an import's block"
    if cells <= {"full", "fullduplex"}:
        return "if each direction has the whole capacity, write { kind: bidirected } after the table's name"
    return f"if it is the links' kind, fill it with undirected, directed or bidirected, and {suspect.naming('kind')}"


def _state(suspect: Suspect) -> str | None:
    if not (cells := _cells_out_of_service(suspect)[:_MOST_STATES]):
        return None
    if suspect.parts & {"overload", "overloaded", "transit"}:
        return "ndc routes through any node; to keep traffic from passing, raise the metrics of its links"
    # No `where`, which would be refused on the day that all are in service.
    test = " or ".join(map(suspect.equals, cells))
    statement = {
        "link": f"links {{ failed: failed or {test} }}",
        "node": f"nodes {{ out: {test} }} and then: links {{ failed: failed or source.out or target.out }}",
        "demand": f"demands {{ volume: if {test} then 0 else volume }}",
    }[suspect.noun]
    return f"to leave out those that are not in service, {suspect.statement(statement, _NO_STATE)}"


def _cells_out_of_service(suspect: Suspect) -> list[str]:
    parts, texts = suspect.parts - vocabulary.FILLERS, suspect.texts
    if parts & vocabulary.PAST:
        return []
    if parts <= vocabulary.DOWN and not parts <= vocabulary.UP:
        return (
            [text for text in texts if folded(text) not in vocabulary.NO]
            if len(texts) <= _MOST_STATES
            else []
        )
    if not parts or not parts <= vocabulary.STATE | vocabulary.UP:
        return [
            text for text in texts if folded(text) in vocabulary.SURELY_DOWN and len(texts) <= _MOST_STATES
        ]
    phrases = vocabulary.SURELY_DOWN | vocabulary.NOT_UP | vocabulary.NO - {""}
    down = [text for text in texts if not phrases.isdisjoint({folded(text), *words(text)[:2]})]
    # Beside cells that say "in service", any other says something else.
    others = [text for text in texts if vocabulary.IN_SERVICE.isdisjoint({folded(text), *words(text)[:1]})]
    is_status = bool(parts & {"status", "lifecycle"}) and len(others) < len(texts)
    return list(dict.fromkeys(down + others * is_status))


def _synonym(suspect: Suspect) -> str | None:
    """Another word for an attribute that the spec never sets."""
    network, key = suspect.network, suspect.key
    entities = network.entities(suspect.noun)
    if (
        suspect.field.form == "column"
        and is_distance(suspect.field.name)
        and "km" in entities.read
        and not entities.has("km")
    ):
        return f"km is the great circle. To use this column, {suspect.naming('km')}"
    if suspect.noun == "node" and key == "demand" and not entities.has("supply") and not len(network.demands):
        return f"if it is what a node takes out, {suspect.reading_as('supply', expression='-{}')}"
    if suspect.noun != "link" or not suspect.has_amounts:
        return None
    for word, synonyms in vocabulary.LINK_SYNONYMS.items():
        if (key in synonyms or key == folded(word)) and not entities.has(word):
            expression = "[SIZE at COST]" if word == "modules" else "{}"
            return f"if it is '{word}', {suspect.reading_as(word, expression=expression)}"
    return None


def _cost(suspect: Suspect) -> str | None:
    parts = suspect.parts
    units = [suspect.unit, *(unit_of(each[1]) for each in map(split_cell, suspect.texts[:20]) if each)]
    is_money = any(unit and unit.is_money for unit in units) and not parts & vocabulary.INCOME
    is_named = parts & vocabulary.COST and not parts & (vocabulary.METRIC | {"stp"})
    if not ((is_named or is_money) and suspect.has_amounts) or parts & vocabulary.LIMIT:
        return None
    if suspect.noun != "link":
        if suspect.noun == "node":
            item = f"item site for nodes {{ cost: {suspect.word} }}"
            return f"a node costs only what its items do, as in: {item}, with a rule that says what needs it"
        return "only links and items have costs, so add it to those of the links that it goes with"
    per = set(suspect.unit.per if suspect.unit else ())
    if "km" in parts or LENGTH in per or (suspect.unit and suspect.unit.dimension == LENGTH):
        advice = (
            f"for each km of a link that is opened, {suspect.reading_as('open_cost', expression='{} * km')}"
        )
    elif parts & vocabulary.RECURRING or per & CALENDAR:
        advice = f"for each period that a link is open, {suspect.reading_as('open_cost', 'keep_cost')}"
    elif parts & {"per", "unit"} or per:
        advice = f"for each unit of traffic, {suspect.reading_as('unit_cost')}"
    else:
        advice = f"for opening a link, {suspect.reading_as('open_cost')}"
    return f"it looks like a cost. If it is paid {advice}"


def _limit(suspect: Suspect) -> str | None:
    parts, name, noun = suspect.parts, suspect.word, suspect.noun
    is_bound = bool(parts & vocabulary.LIMIT) or ("at" in parts and bool(parts & {"most", "least"}))
    is_share = bool(parts & {"utilization", "utilisation"})
    is_path_limit = noun == "demand" and bool(parts & vocabulary.PATH)
    if suspect.is_written:
        is_limit = is_bound or is_share or is_path_limit
    else:
        # An inventory is full of statistics, and of limits on what ndc does not model.
        subject = parts - vocabulary.LIMIT - vocabulary.AROUND_LIMITS
        if parts <= vocabulary.STATISTICS and suspect.unit and suspect.unit.dimension not in (RATE, SHARE):
            subject = set(words(suspect.unit.spelling))  # In `Max wavelengths` it passes for a unit.
        is_modelled = subject <= vocabulary.MODELLED[noun] if subject else not parts <= vocabulary.STATISTICS
        is_limit = is_modelled and (is_bound or (is_share and "target" in parts))
        is_limit |= suspect.key in vocabulary.USABLE and noun == "link"
    if not is_limit or not suspect.has_amounts:
        return None
    rule, default = f"... <= {name}", "unlimited"
    if is_path_limit:
        rule = f"length({'1' if parts & {'hop', 'hops'} else 'DELAY'}) <= {name} for demands"
    elif noun == "link" and "headroom" in parts:
        rule, default = f"load <= (1 - {name}) * installed for links", "0"
    elif noun == "link" and ("load" in parts or suspect.key in vocabulary.USABLE):
        rule = f"load <= {name} for links"
    elif noun == "link" and parts & vocabulary.UTILIZATION:
        rule, default = f"load <= {name} * installed for links", "100%"
        if any(each.number > 1 for each in suspect.readings):
            rule, default = f"load <= {name} / 100 * installed for links", "100"
    elif noun == "link" and "capacity" in parts:
        sign, default = (">=", "0") if parts & {"min", "minimum"} else ("<=", "unlimited")
        rule = f"installed {sign} {name} for links"
    return f"it looks like a limit, and only a rule makes it one; {suspect.statement(f'require {rule}', default)}"
