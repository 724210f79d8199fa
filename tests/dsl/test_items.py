"""The `item` statement, and the words that rules have for items, nodes and groups."""

import numpy as np
import pytest

from ndc.problem.rules import ALL_PERIODS
from ndc.problem.traits import Trait, traits_of

NETWORK = """periods 2
link ab: A -- B { km: 2, duct: "x" }
link bc: B <-> C { km: 3, duct: "x;y" }
link ac: A -- C { km: 7 }
nodes { rank: if name == "B" then 5 else 1, hub: name == "B" }
demand A -> C { volume: 10 }
"""
WAVE = "item wave for links { size: 10, cost: km }\n"
LAST_LINE = NETWORK.count("\n")
KINDS = {
    "card": "item card for nodes { cost: 1 }\n",
    "site": "item site for nodes where hub { cost: 1 }\n",
    "pair": "item pair for groups by duct { cost: 1 }\n",
    "crew": "item crew { rent: 1 }\n",
}


def with_rule(rule):
    return NETWORK + WAVE + "".join(text for kind, text in KINDS.items() if kind in rule) + f"require {rule}"


def written_out(problem):
    """The last rule's rows in the first period, as text. Under a sum over periods, a term's period follows an @."""
    rule, items, rows = problem.rules[-1], problem.items, []

    def name(quantity, subject):
        if quantity in ("in_service", "ordered"):
            return (
                "new " * (quantity == "ordered")
                + f"{items.kinds[items.kind[subject]]}[{items.sites[subject]}]"
            )
        if quantity in ("capex", "opex"):
            return quantity
        return f"{quantity}[{problem.channel_name(subject) if quantity == 'load' else problem.links.names[subject]}]"

    for row in np.flatnonzero(rule.period <= 0):
        terms = [f"{rule.spend[row]:+g} spend"] * bool(rule.spend[row]) + [
            f"{factor:+g} {name(quantity, subject)}" + f"@{period}" * int(rule.period[row] == ALL_PERIODS)
            for quantity, each in rule.terms.items()
            for _, subject, factor, period in zip(*each.take(each.row == row))
        ]
        rows.append(
            f"{' '.join(terms)} {'==' if rule.lower[row] > -np.inf else '<='} {rule.upper[row] + 0:g}"
        )
    return rows


def test_every_entry_of_the_block(read):
    items = read(
        NETWORK
        + """item wave for links where km < 5 {
            size: 10 * km, cost: km + t, rent: [1, 2][t], penalty: source.rank
            at_most: if t == 0 then km + 0.5 else unlimited, existing: km - 2, lead_time: 3 - km, continuous: km == 3
        }"""
    ).items
    assert (items.kinds, items.sites, items.link.tolist()) == (("wave",), ("ab", "bc"), [0, 1])
    expected = {
        "size": [20, 30],
        "cost": [[2, 3], [3, 4]],
        "rent": [[1, 1], [2, 2]],
        "penalty": [[1, 5], [1, 5]],
        "at_most": [[2, 3.5], [np.inf, np.inf]],
        "existing": [0, 1],
        "lead_time": [1, 0],
        "continuous": [False, True],
    }
    assert {key: getattr(items, key).tolist() for key in expected} == expected


def test_the_defaults_and_each_kind_of_site(read):
    items = read(f"""{NETWORK}
        item card for nodes {{ cost: rank }}
        item pair for groups by duct {{ cost: if group == "x" then 3 else 4 }}
        item crew
        require sum(card for nodes) + sum(pair for groups by duct) >= crew
    """).items
    assert [items.name(item) for item in range(len(items))] == [
        *(f"card at node {node}" for node in "ABC"),
        *(f"pair in group {group}" for group in "xy"),
        "crew",
    ]
    assert items.cost.tolist() == [[1, 5, 1, 3, 4, 0]] * 2
    assert np.isinf(items.at_most).all() and (items.link == -1).all()
    zero = items.rent, items.penalty, items.existing, items.lead_time, items.continuous, items.size
    assert not any(each.any() for each in zero)


@pytest.mark.parametrize(
    ("rule", "rows"),
    [
        ("wave <= km for links where km < 5", ["+1 wave[ab] <= 2", "+1 wave[bc] <= 3"]),
        (
            "sum(wave for its links) <= 2 * card for nodes",
            [
                "+1 wave[ab] +1 wave[ac] -2 card[A] <= 0",
                "+1 wave[ab] +1 wave[bc] -2 card[B] <= 0",
                "+1 wave[bc] +1 wave[ac] -2 card[C] <= 0",
            ],
        ),
        (
            "sum(km * wave for its links) <= 4 * pair for groups by duct",
            ["+2 wave[ab] +3 wave[bc] -4 pair[x] <= 0", "+3 wave[bc] -4 pair[y] <= 0"],
        ),
        (
            "open <= source.site + 2 * target.site for links",
            ["-2 site[B] +1 open[ab] <= 0", "-1 site[B] +1 open[bc] <= 0", "+1 open[ac] <= 0"],
        ),
        ("site >= 1 for nodes", [" <= -1", "-1 site[B] <= -1", " <= -1"]),
        ("ordered(source.card) == wave for links where km > 5", ["-1 wave[ac] +1 new card[A] == 0"]),
        (
            "sum(ordered(wave) for links) <= 2 + 2 * crew",
            ["-2 crew[] +1 new wave[ab] +1 new wave[bc] +1 new wave[ac] <= 2"],
        ),
        (
            "sum(load for its links) <= 20 * card for nodes where hub",
            ["-20 card[B] +1 load[ab] +1 load[bc from B] +1 load[bc from C] <= 0"],
        ),
        (
            "load <= 9 * target.card for links where km == 3",
            ["-9 card[C] +1 load[bc from B] <= 0", "-9 card[C] +1 load[bc from C] <= 0"],
        ),
        (
            "sum(wave for its links where source == node) <= 1 for nodes",
            ["+1 wave[ab] +1 wave[ac] <= 1", "+1 wave[bc] <= 1", " <= 1"],
        ),
        (
            "sum(node.rank * wave for its links) <= sum(km for its links) for nodes where node != A",
            ["+5 wave[ab] +5 wave[bc] <= 5", "+1 wave[bc] +1 wave[ac] <= 10"],
        ),
        (
            "sum(wave for links where source != node and target != node) <= card for nodes where hub",
            ["+1 wave[ac] -1 card[B] <= 0"],
        ),
        ("sum(card for its links) <= 9 for nodes where hub", ["+2 card[B] <= 9"]),
        (
            'sum((if group == "x" then 2 else 3) * wave for its links) <= 9 for groups by duct',
            ["+2 wave[ab] +2 wave[bc] <= 9", "+3 wave[bc] <= 9"],
        ),
        ("sum(rank * card + 1 for nodes) <= 9", ["+1 card[A] +5 card[B] +1 card[C] <= 6"]),
        ("3 * card <= sum(card for nodes) for nodes where hub", ["-1 card[A] +2 card[B] -1 card[C] <= 0"]),
        (
            "wave <= sum(site for nodes) + sum(1 for groups by duct) for links where km < 5",
            ["+1 wave[ab] -1 site[B] <= 2", "+1 wave[bc] -1 site[B] <= 2"],
        ),
        (
            "sum(rank * sum(wave for its links) for nodes) <= 9",
            ["+6 wave[ab] +6 wave[bc] +2 wave[ac] <= 9"],
        ),
        (
            "sum(sum(wave for its links) - pair for groups by duct) <= 9",
            ["+1 wave[ab] +2 wave[bc] -1 pair[x] -1 pair[y] <= 9"],
        ),
        (
            "sum(sum(wave for its links where target == node) for groups by duct) <= 9 for nodes",
            [" <= 9", "+1 wave[ab] <= 9", "+2 wave[bc] <= 9"],
        ),
        (
            "sum(sum(wave for its links) for nodes where hub) <= pair for groups by duct",
            ["+1 wave[ab] +1 wave[bc] -1 pair[x] <= 0", "+1 wave[ab] +1 wave[bc] -1 pair[y] <= 0"],
        ),
        (
            "sum(source.card for its links) <= 9 for groups by duct",
            ["+1 card[A] +1 card[B] <= 9", "+1 card[B] <= 9"],
        ),
        (
            "sum((1 + t) * ordered(card) for periods) <= rank for nodes where node != C",
            ["+1 new card[A]@0 +2 new card[A]@1 <= 1", "+1 new card[B]@0 +2 new card[B]@1 <= 5"],
        ),
        (
            'sum(sum(wave + 1 for periods) for its links) <= 9 for groups by duct where group == "y"',
            ["+1 wave[bc]@0 +1 wave[bc]@1 <= 7"],
        ),
        (
            "sum(sum(wave for its links where km > 2 + t) for periods) <= 9 for nodes where hub",
            ["+1 wave[bc]@0 <= 9"],
        ),
        ("capex + 2 * opex <= spend / 2 + 9", ["-0.5 spend +1 capex +2 opex <= 9"]),
        ("sum(spend + opex for periods) <= 9", ["+1 capex@0 +1 capex@1 +2 opex@0 +2 opex@1 <= 9"]),
        (
            "sum(link_spend for its links) <= 9 for nodes where hub",
            ["+1 link_spend[ab] +1 link_spend[bc] <= 9"],
        ),
    ],
)
def test_a_rule_has_the_rows_that_one_would_write_by_hand(read, rule, rows):
    assert written_out(read(with_rule(rule))) == rows


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("param capex = 5\nrequire spend <= capex", "+1 spend <= 5"),
        ("links { opex: km }\nrequire opex * wave <= 9 for links where km == 3", "+3 wave[bc] <= 9"),
        (
            "nodes { capex: 4 }\nrequire capex * sum(wave for its links where km == 3) <= 9 for nodes where hub",
            "+4 wave[bc] <= 9",
        ),
        (
            "param node = 2\nrequire sum(node * wave for its links where km == 3) <= 9 for nodes where hub",
            "+2 wave[bc] <= 9",
        ),
        (
            "links { group: 6 }\nrequire sum(sum(group * wave for its links where km == 3) for groups by duct) <= 9",
            "+12 wave[bc] <= 9",
        ),
    ],
)
def test_a_param_or_attribute_hides_a_word_of_its_name(read, text, row):
    assert written_out(read(NETWORK + WAVE + text)) == [row]


@pytest.mark.parametrize(
    ("text", "blamed", "cause"),
    [
        ("item wave for nodes", "wave", f"already the item on line {LAST_LINE + 1}"),
        ("param slot = 2\nitem slot for links { size: 1 }", "slot", "already a param"),
        ("item km for nodes", "km", "already an attribute of links"),
        ("item hub for links { size: 1 }", "hub", "already an attribute of nodes"),
        ("item volume for links { size: 1 }", "volume", "already an attribute of demands"),
        ("item load for links { size: 1 }", "load", "a word of the language"),
        ("item t for links { size: 1 }", "t", "a word of the language"),
        ("item w for links { size: 2 - km }", "2 - km", "size must be at least 0, but is -1 for link bc"),
        ("item w for links { size: unlimited }", "unlimited", "size must be finite"),
        ("item w for links { size: 1 + t }", "1 + t", "size is the same in all periods"),
        ("item w for links { size: 1, rent: 0 - t }", "0 - t", "is -1 for link ab in period 2"),
        ("item w for links { size: 1, existing: 1.5 }", "1.5", "a whole number unless the item is continuous"),
        ("item w for links { size: 1, lead_time: 0.5 }", "0.5", "a whole number of periods"),
        ("item w for links { size: 1, lead_time: t }", "t", "lead_time is the same in all periods"),
        ("item w for links { size: 1, continuous: 2 }", "2", "true or false"),
        ("item w for links { size: 1, costs: 2 }", "costs", "did you mean 'cost'"),
        ("item w for nodes { size: 1 }", "1", "only an item for links has a size"),
        ("scenario a\nscenario b\nitem w for links where scenario == a { size: 1 }", "scenario == a", "all scenarios share"),
        ("scenario a\nscenario b\nitem w { cost: if scenario == a then 1 else 2 }", "if", "cost differs"),
        ("item w for links where km > 100 { size: 1 }", "km > 100", "selects nothing, so there is no w"),
        ("item w for links where t == 0 { size: 1 }", "t == 0", "read in the first period only"),
        ("item card for nodes { cost: 1 }", "card", "nothing needs the item card"),
        ("item p for groups by dcut", "item", "did you mean 'duct'"),
        ("item p for groups by duct { cost: km }", "km", "nor an attribute of group x"),
        ("require wave <= 1", "wave", "belongs to a link: add 'for links'"),
        ("require wave <= 1 for nodes", "wave", "sum(wave for its links)"),
        ("item card for nodes\nrequire card <= 1 for links", "card", "write source.card or target.card"),
        ("require source.wave <= 1 for links", "source.wave", "not an item for nodes"),
        ("require sum(wave for its links) <= 1 for links", "sum(wave for its links)", "those of a node or a group"),
        ("require wave * wave <= 1 for links", "wave * wave", "must be linear"),
        ("require open <= 1 for links where wave > 1", "wave > 1", "cannot depend on the design"),
        ("require waves <= 1 for links", "waves", "did you mean 'wave'"),
        ("require ordered(waves) <= 1 for links", "ordered(waves)", "did you mean 'wave'"),
        ("require ordered(2 * wave) <= 1 for links", "2 * wave", "the name of one item"),
        ("require sum(open for periods) <= wave for links", "wave", "must stand inside such a sum"),
        ("require sum(load for its links) >= 1 for nodes", "sum(load for its links) >= 1", "only be bounded from above"),
        ("require capex <= 1 for nodes", "capex <= 1", "capex is the cost of all links"),
        ("require sum(opex for nodes) <= 1", "opex", "counts it once for each"),
        ("links { capex: 3 }\nrequire capex <= 9", "capex", "hides the network's capex"),
        ("require sum(wave for its links where km > 9) <= 1 for nodes", "km > 9", "selects nothing"),
        ('require sum(wave for its links) <= 1 for nodes where node != "Z"', '"Z"', "there is no node 'Z'"),
        ('require sum(wave for its links) <= 1 for groups by duct where group != "X"', '"X"', "there is no group 'X'"),
        ('item p for groups by duct where group != "z"\nrequire p >= 1 for groups by duct', '"z"', "no group 'z'"),
        ("links { module_cost_factor: 0.8 ^ t }", "module_cost_factor", "only about modules, and no link has any"),
        ("links { max_modules: 2 }", "max_modules", "at_most"),
        ("require sum(bought for links) <= 2", "bought", "ordered(wave)"),
    ],
)  # fmt: skip
def test_a_fault_is_refused_at_its_place(refusal, text, blamed, cause):
    error = refusal(NETWORK + WAVE + text)
    place = error.place
    assert cause in str(error).splitlines()[0]
    assert place.line > LAST_LINE + 1 and place.text[place.column - 1 :].startswith(blamed)


def test_the_words_for_modules_stand_where_some_link_has_modules(read):
    text = "link ab { modules: [5 at 1] }\nlinks { max_modules: 2, module_cost_factor: 3 }\nrequire bought <= 1 for links"
    assert read(NETWORK + WAVE + text).links.module_cost[0, 0, 0] == 3


def test_a_link_that_has_only_items_may_follow_the_capacities_of_the_others(read):
    problem = read(f"{NETWORK}links {{ capacity: 5 }}\nlink A -- D {{ km: 1 }}\n{WAVE}")
    assert problem.most_installed[0, -1] == np.inf


def test_a_param_may_switch_an_item_off(read):
    text = "param far = 9\nitem long for links where km > far { size: 1 }\nrequire wave + long <= 1 for links where km > 5"
    problem = read(NETWORK + WAVE + text)
    assert (len(problem.items), written_out(problem)) == (3, ["+1 wave[ac] <= 1"])
    assert written_out(read(NETWORK + WAVE + text, far=5)) == ["+1 wave[ac] +1 long[ac] <= 1"]


def test_a_spec_without_items_may_use_the_new_words_as_names(read):
    problem = read("""
        param item = 2
        param discount = 3
        param groups = 4
        link its: item -- ordered { modules: [groups at item * discount] }
        demand item -> ordered { volume: 1 }
        require sum(spend for periods) <= 9
    """)
    assert Trait.ITEMS not in traits_of(problem) and problem.links.module_cost.item() == 6
    assert written_out(problem) == ["+1 link_spend[its]@0 <= 9"]
