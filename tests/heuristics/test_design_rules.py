"""Purchases that keep the rules, when the solver has no time to find any."""

import numpy as np

import ndc
from ndc.compiler.solvers.interface import Outcome, Request
from ndc.heuristics import design_rules as rules

GROWING = "periods 2\nlink A -- B { modules: [1 at [3, 1][t]] }\ndemand A -> B { volume: [2, 10][t] }\n"


def bought_without_solver(monkeypatch, rule):
    monkeypatch.setattr(rules, "solve_program", lambda program, request: Outcome("unknown"))
    need = np.array([[2.0], [10.0]])
    return rules.RulePrices(ndc.loads(GROWING + rule)).design(need, need > 0, Request())


def test_a_budget_on_later_periods_is_kept_by_buying_at_once(monkeypatch):
    design = bought_without_solver(monkeypatch, "require spend <= 4 where t == 1")
    assert design.buy.ravel().tolist() == [10, 0]


def test_buying_at_once_is_not_offered_if_it_breaks_a_rule(monkeypatch):
    assert bought_without_solver(monkeypatch, "require spend <= [18, 4][t]") is None
