"""Random specs with items, the rules that go with them, and `discount`."""

import math
import random
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

from ndc.base.text import Source
from ndc.dsl.reading import Request
from ndc.problem.problem import Objective
from support.mixed_specs import mixed_spec
from support.oracle import optimum
from support.path_model import modelled_optimum
from support.random_specs import operations_spec, random_spec

_DISCOUNT = re.compile(r"^discount (\d+)%$", re.MULTILINE)


def item_spec(seed, routing=None, demands=True, listable=None, item_rules=True, **forced):
    """A spec of 3 or 4 links, whose optimum `known_optimum` gives. `forced` is as for `random_spec`.

    A `listable` one has so few designs that `oracle.optimum` can go through them. Only those have the semideviation.
    """
    rng = random.Random(f"items {seed}")
    listable = rng.random() < 0.2 if listable is None else listable
    drawn = {"periods": rng.random() < 0.7, "modules": rng.random() < 0.35}
    if rng.random() < 0.4:
        # The specialised bounds come near the optimum only where there is little else.
        extras = "congestion", "discount", "opening", "rules", "unit_costs", "scenarios", "supplies", "paths"
        drawn |= dict.fromkeys(rng.sample(extras, 7), False)
    if listable:
        # Each of these multiplies the number of designs.
        costly = ["periods", "modules", "opening", "rules"]
        drawn = dict.fromkeys([*costly, "module_types", "budget", "risk"], False)
        drawn |= {rng.choice(costly): True, "max_modules": True}
        drawn |= dict.fromkeys(["scenarios", "unit_costs"], True) if rng.random() < 0.7 else {}
    text = (operations_spec if rng.random() < 0.4 else random_spec)(seed, routing, demands, **drawn | forced)
    if listable and "scenario" in text and "minimize" not in text and forced.get("risk", True):
        text += f"minimize expected cost + {rng.choice([0.5, 3])} * semideviation\n"
    if not listable and rng.random() < 0.4:
        text = text.replace("periods 2", "periods 3").replace("][t]", "][t - 2 * floor(t / 2)]")
    return _Draw(seed, text, 1, listable, item_rules).text()


def mixed_item_spec(seed):
    """A spec of `mixed_specs.py`, with items."""
    return _Draw(seed, mixed_spec(seed), 3, False, True).text()


def read(text):
    """A drawn statement may happen to select nothing, which is no matter to the methods."""
    return Request(Source("<spec>", text), Path(), {}, {}).read_with_doubts()[0]


@cache
def known_optimum(text):
    """Of an `item_spec`. The discount is applied here, and not by ndc."""
    problem, discount = undiscounted(text)
    if problem.objective.measure != "semideviation":
        return modelled_optimum(problem, discount)
    # The enumeration is slow to tell that there is no design.
    is_feasible = modelled_optimum(replace(problem, objective=Objective())) < math.inf
    return optimum(problem, discount) if is_feasible else math.inf


def undiscounted(text):
    """The problem without its `discount` statement, and the rate."""
    return read(_DISCOUNT.sub("", text)), sum(map(int, _DISCOUNT.findall(text))) / 100


class _Draw(random.Random):
    """Adds to a spec whose links are L0, L1 and so on. Its limits grow with the `scale`."""

    def __init__(self, seed, base, scale, listable, has_rules):
        super().__init__(f"equipment {seed}")
        self.base, self.scale, self.listable = base, scale, listable
        self.periods = int(re.match(r"periods (\d+)", base)[1])
        self.link_count = len(re.findall(r"^link L\d+:", base, re.MULTILINE))
        self.rule_count = self.choice([0, 1, 1, 2, 3]) * has_rules
        if listable and self.periods > 1:
            self.base += "links { always_open: true }\n"
        self.is_tiny = listable and (self.periods > 1 or "modules" in base or self.link_count > 3)

    def has(self, chance):
        return self.random() < chance

    def by_period(self, low, high):
        return f"{[self.randint(low, high) for _ in range(self.periods)]}[t]"

    def text(self):
        base = self.base
        if "unlimited" not in base or self.has(0.5):
            own = self.choice([0, 0, 0, 3])
            base = re.sub(r"capacity: (8|14|25|30|40|60|unlimited)\b", f"capacity: {own}", base)
        self.counts_installed = "unlimited" not in base
        capacity = list(self.capacity())
        equipment = self.sample(self.equipment(), min(self.rule_count, 1 if self.listable else 3))
        limits = self.sample(self.limits(), self.choice([0, 0, 1, 2]) if self.rule_count else 0)
        discount = [f"discount {self.choice([5, 10, 50])}%"] * self.has(0.5)
        return base + "\n".join(
            [*capacity, *equipment, *(f"require {rule}" for rule in limits), *discount, ""]
        )

    def capacity(self):
        """Every spec has the item `wave`."""
        size = self.choice([8, 13] if self.listable else [3, 5, 8, 13])
        block = [f"size: {size}", *self.prices(3, 12), *self.terms(13 * self.scale // size + 1)]
        yield f"item wave for links {{ {', '.join(block)} }}"
        others = [
            f"item lease for links {{ size: {self.choice([4, 10])}, rent: {self.by_period(2, 9)} }}",
            f"item fibre for links where km > 1 {{ size: 20, {', '.join(self.prices(8, 20) + self.terms(1))} }}",
            "item overload for links { size: 1, penalty: 1 + km / 2, continuous: true }",
            f"item burst_rate for links {{ size: 2.5, cost: {self.by_period(1, 6)}, continuous: true }}",
        ]
        yield from self.sample(others, 0 if self.listable else self.choice([0, 0, 1, 1, 2]))

    def prices(self, low, high):
        cost, rent = f"cost: {self.by_period(low, high)}", f"rent: {self.by_period(0, high // 3)}"
        steady = f"cost: {self.randint(low, high)}"
        return self.choice([[cost], [steady], [cost, rent], [steady, rent], [rent], [cost, "penalty: 1"]])

    def terms(self, enough):
        """`enough` in service are likely to do."""
        is_continuous = not self.listable and self.has(0.2)
        terms = ["continuous: true"] * is_continuous
        if self.listable:
            terms.append(f"at_most: {1 if self.is_tiny else self.randint(1, 2)}")
        elif self.has(0.3):
            terms.append(f"at_most: {self.by_period(enough - 1, enough + 1)}")
        is_late = self.periods > 1 and self.has(0.25)
        if self.has(0.8 if is_late else 0.25):
            existing = self.choice([1, enough, enough] if is_late else [1, 1, 2]) + 0.5 * is_continuous
            terms.append(f"existing: {existing}")
        return terms + [f"lead_time: {self.choice([1, 1, 2])}"] * is_late

    def item(self, head, enough=2):
        return f"item {head} {{ {', '.join(self.prices(2, 9) + self.terms(enough * self.scale))} }}"

    def equipment(self):
        """Items without a size, each with the rules that need it."""
        ports, few = self.choice([2, 3, 4]), ' where name != "A"' * self.listable
        card = f"{self.item('card for nodes' + few)}\nrequire sum(wave for its links) <= {ports} * card for nodes{few}"
        spans = ['"x"', '"y"', '"x;y"', '""']
        ducts = "".join(
            f"link L{link} {{ span: {self.choice(spans[: 4 if link else 3])} }}\n"
            for link in range(self.link_count)
        )
        choices = [
            card,
            f"{ducts}{self.item('pair for groups by span')}\n"
            f"require sum(wave for its links) <= {ports} * pair for groups by span",
            f"{self.item('crew')}\nrequire sum(ordered(wave) for links) <= {self.scale} + 2 * crew",
            f"{self.item('site for nodes' + few, 1)}\nrequire open <= source.site for links where source != A",
        ]
        # A sum of loads has no band counts of one link.
        if "if km > 3 then 2" not in self.base:
            choices += [
                f"{self.item('fabric for nodes' + few)}\nrequire sum(load for its links) <= 12 * fabric for nodes{few}",
                f"{self.item('licence')}\nrequire sum(load for links) <= 6 + 15 * licence",
            ]
        if not self.listable:
            choices += [
                f"{self.item('port for nodes')}\n{self.item('chassis for nodes')}\n"
                f"require sum(wave for its links) <= {ports} * port for nodes\nrequire port <= 2 * chassis for nodes",
                f"item fast for links {{ size: 16, cost: {self.by_period(6, 16)} }}\n"
                "item upgraded for links { at_most: 1 }\n"
                "require wave <= 8 * (1 - upgraded) for links\nrequire fast <= 8 * upgraded for links",
                f"{self.item('optic for links', 4)}\nrequire optic {self.choice(['==', '>='])} 2 * wave for links",
                f"{self.item('booster for links')}\nrequire load <= 3 + 5 * booster for links",
            ]
        return choices

    def limits(self):
        scale, last = self.scale, self.periods - 1
        budget = self.choice([15, 30, 60]) * scale
        limits = [
            f"capex <= {budget}",
            f"capex <= {budget // 3} where t == {last}",
            f"opex <= {budget // 4}",
            f"spend <= {budget}",
            f"link_spend <= {budget // 2 // scale + 4 * scale} for links",
            f"sum(spend for periods) <= {2 * budget}",
            f"sum(capex + 2 * opex for periods) <= {2 * budget}",
            f"sum(sum(ordered(wave) for links) for periods) <= {4 * scale}",
            f"sum(wave for its links) <= {2 + scale} for nodes",
            f"sum(link_spend for its links) <= {budget} for nodes",
            f"ordered(wave) <= {scale} for links",
            "wave >= 1 for links where km > 3",
            "wave <= 6 * open for links",
        ]
        if self.counts_installed:
            limits += ["load <= 70% * installed for links", f"installed <= {10 + 8 * scale} for links"]
            limits += ["sum(installed for its links) >= 12 for nodes"]
        if not self.listable and "semideviation" not in self.base:
            limits += [
                f"sum(ordered(wave) for links) >= 1 where t == {last}",
                "capex >= 8",
                "opex <= capex + 5",
            ]
        return limits
