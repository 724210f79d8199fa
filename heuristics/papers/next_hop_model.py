"""The formulations (AF) and (DF) of Fortz, Gorgone and Papadimitriou, made of the compiler's:

    hop <= open                                    (1d), (2c)    in place of a linking row for each commodity
    flow <= min(capacity, all of it) · hop         (1h), (2g)
    Σ hop = 1, at a node that sends traffic        (1j), (2i)    at any other, it would cut off designs
    piece <= its share of the capacity             (1k), (2j)    whether or not the link is open

With the option `tighten`, the pieces stay the compiler's: shares of capacity · open.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from ndc.compiler.formulation import Formulation, is_aggregated
from ndc.compiler.parts.next_hop import NextHopRouting
from ndc.compiler.program import Program
from ndc.compiler.size import BYTES_TO_SOLVE, require_memory
from ndc.heuristics.search import Search
from ndc.problem.problem import Situation


def next_hop_model(search: Search, situations: list[Situation], kind: str | None) -> Formulation:
    """`kind` is `aggregated` or `disaggregated`. A spec without next hops gets the compiler's model."""
    problem, count = search.problem, len(situations)
    require_memory(problem, count, is_aggregated(problem, kind, count), BYTES_TO_SOLVE)
    has_hops = problem.routing.has_one_next_hop
    formulation = Formulation(problem, situations, kind, strong=False if has_hops else None)
    if isinstance(formulation.demands, NextHopRouting):
        formulation.program = _with_hop_rows(formulation, formulation.demands)
        if not search.options["tighten"]:
            formulation.program = _with_constant_pieces(formulation)
    return formulation


def _with_hop_rows(formulation: Formulation, routing: NextHopRouting) -> Program:
    problem, model, program, hop = formulation.problem, formulation.model, formulation.program, routing.hop
    arcs, column = problem.arcs, sparse.eye_array(len(program.cost), format="csr")
    destination, arc, situation = np.nonzero(hop >= 0)
    hops = column[hop[hop >= 0]]
    is_open = column[formulation.design.open[model.period[situation], arcs.link[arc]]]
    program = program.with_rows("hop_needs_open", "a hop's link is open", is_open - hops, np.zeros(len(arc)))

    destination_of = np.unique(problem.demands.target, return_inverse=True)[1]
    shape, (when, demand) = (len(hop), len(problem.nodes.names), hop.shape[2]), np.nonzero(model.volume)
    senders = np.unique(
        np.ravel_multi_index((destination_of[demand], problem.demands.source[demand], when), shape)
    )
    leaving = np.ravel_multi_index((destination, arcs.tail[arc], situation), shape), np.arange(len(arc))
    chosen = sparse.csr_array((np.ones(len(arc)), leaving), (np.prod(shape), len(arc)))[senders] @ hops
    program = program.with_rows("some_hop", "a sender has a next hop", chosen, np.ones(len(senders)))

    flows, arc = routing.carriers, routing.carriers.arcs.values
    room = problem.most_installed[model.period[flows.situation], arcs.link[arc]] / flows.amount
    # A negative band can make a flow's forecast larger than the capacity.
    binds = (room < flows.whole) & (problem.uncertainty is None)
    own = hop[destination_of[flows.commodity] if flows.by_demand else flows.commodity, arc, flows.situation]
    slack = column[own[binds]] * room[binds, None] - column[flows.column[binds]]
    return program.with_rows("hop_capacity", "a flow fits its hop", slack, np.zeros(slack.shape[0]))


def _with_constant_pieces(formulation: Formulation) -> Program:
    """In the rows on the pieces' widths, `open` becomes 1."""
    program, is_piece = formulation.program, np.zeros((len(formulation.program.row_lower), 1))
    for family in program.rows:
        is_piece[family.span] = family.name == "piece_width"
    terms = program.matrix * is_piece * np.isin(np.arange(len(program.cost)), formulation.design.open)
    matrix = sparse.csr_array(program.matrix - terms)
    return replace(program, matrix=matrix, row_upper=program.row_upper - terms.sum(axis=1))
