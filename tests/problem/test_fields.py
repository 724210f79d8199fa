"""What follows from the declarations of fields, tried on a cost that the code has never heard of."""

from dataclasses import dataclass, fields, replace
from typing import Annotated

import numpy as np
import pytest

import ndc
from ndc.base.arrays import Floats
from ndc.base.ragged import Ragged
from ndc.plan.fingerprint import fingerprint
from ndc.problem.fields import BuildCost, Decision, DeclaredFields, Rate, declared_values, mapped, sliced
from ndc.problem.network import Links
from ndc.problem.traits import Trait, traits_of
from ndc.problem.transforms.costs import Ceiling, cost_step
from ndc.problem.transforms.periods import in_period
from ndc.problem.transforms.units import Units
from support.random_specs import operations_spec, random_spec
from support.running import run_alone

GROWING = """
    periods 3
    link A -- B { modules: [10 at [40, 60, 60][t]] }
    demand A -> B { volume: [10, 10, 20][t] }
"""


@dataclass(frozen=True, eq=False)
class RentedLinks(Links):
    # It borrows a trait that the problems here don't have otherwise.
    rent: Annotated[
        Floats, BuildCost("TLM", paid_for=Decision.OWNED, whole=True, part="rent", trait=Trait.PATH_LIMITS)
    ]


def rented(spec, *rent):
    problem = ndc.loads(spec)
    given = {field.name: getattr(problem.links, field.name) for field in fields(Links)}
    return replace(problem, links=RentedLinks(**given, rent=np.reshape(rent, (3, 1, 1)).astype(float)))


def test_a_field_that_declares_nothing_is_refused():
    with pytest.raises(TypeError, match=r"Forgetful\.rent must declare"):

        class Forgetful(DeclaredFields):
            rent: Floats


def test_every_cost_but_the_basic_ones_has_a_trait():
    def parts(kind):
        return [each for sub in kind.__subclasses__() for each in (sub, *parts(sub))]

    assert {
        name
        for part in parts(DeclaredFields)
        for name, each in part.declarations.items()
        if isinstance(each, BuildCost | Rate) and each.trait is None
    } == {"open_cost", "keep_cost", "module_cost", "unit_cost", "demand_unit_cost", "slopes"}


def test_a_build_cost_outside_the_links_and_items_would_not_be_charged_and_so_does_not_exist():
    problem = ndc.loads(GROWING)
    everywhere = [each for each, _ in declared_values(problem) if isinstance(each, BuildCost)]
    assert everywhere == [each for each, _ in problem.links.build_costs + problem.items.build_costs]


@pytest.mark.parametrize("spec", [random_spec, operations_spec])
def test_the_declared_axes_are_those_of_the_arrays(spec):
    for seed in range(25):
        sizes = {}

        def measure(declaration, value, sizes=sizes):
            if isinstance(value, np.ndarray | Ragged | tuple):
                shape = value.shape if isinstance(value, np.ndarray) else (len(value),)
                assert len(shape) == len(declaration.axes), declaration
                for axis, size in zip(declaration.axes, shape):
                    # Each rule has its own rows, and each function its own pieces.
                    assert axis in "RK" or sizes.setdefault(axis, size) == size, declaration
            return value

        problem = ndc.loads(spec(seed))
        assert mapped(problem, measure) is problem


def test_a_slice_of_scenarios_is_the_problem_with_only_those():
    spec = (
        'link A -- B {{ capacity: 9 }}\ndemand A -> B {{ volume: if scenario == "high" then 8 else 2 }}\n{}'
    )
    spec += "\nuncertainty multiband {{ band +10% {{ at_most: 1 }} }}\nsurvive any link {{ carry: 50% }}"
    both, high = (ndc.loads(spec.format(each)) for each in ("scenario low\nscenario high", "scenario high"))
    assert fingerprint(replace(sliced(both, "S", slice(1, 2)), probability=np.ones(1))) == fingerprint(high)


def test_a_new_cost_changes_nothing_while_it_is_0():
    plain, free = ndc.loads(GROWING), rented(GROWING, 0, 0, 0)
    assert (fingerprint(free), traits_of(free), cost_step(free)) == (fingerprint(plain), traits_of(plain), 20)


def test_a_new_cost_is_sliced_scaled_capped_fingerprinted_and_keeps_methods_off():
    plain, problem = ndc.loads(GROWING), rented(GROWING, 5, 10, 15)
    assert in_period(problem, 1).links.rent.tolist() == [[[10]]]
    assert Units(2, 5).applied_to(problem).links.rent.ravel().tolist() == [1, 2, 3]
    assert Ceiling(12).applied_to(problem).links.rent.ravel().tolist() == [5, 10, 12]
    assert len({fingerprint(each) for each in (plain, problem, rented(GROWING, 5, 10, 16))}) == 3
    assert traits_of(problem) - traits_of(plain) == {Trait.PATH_LIMITS}


@pytest.mark.parametrize(("rent", "step"), [((5, 10, 15), 5), ((0, 0, 2), 2), ((0, 0.5, 0), 0)])
def test_bounds_are_rounded_to_what_divides_every_cost(rent, step):
    assert cost_step(rented(GROWING, *rent)) == step


def test_bounds_are_not_rounded_where_traffic_has_a_price():
    assert cost_step(ndc.loads(GROWING + "links { unit_cost: 20 }")) == 0


@pytest.mark.parametrize(
    ("rule", "rent", "total"),
    [
        ("", (1, 1, 1), 80 + 6),
        ("", (15, 15, 15), 100 + 60),
        ("require spend <= 81", (1, 1, 1), 100 + 4),
    ],
)
def test_a_new_cost_is_in_the_model_the_budget_and_the_verified_cost(rule, rent, total):
    search = run_alone(rented(GROWING + rule, *rent), "mip")
    assert (search.objective, search.bound) == pytest.approx((total, total))
