"""The words by which planners' headers and cells tell what they hold. Each is in lower case, without gaps."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


COST = _words(
    "cost costs price prices fee fees rent rental lease tariff toll charge charges capex opex mrc nrc penalty "
    "surcharge expense expenses investment spend tco otc iru freight "
    "kosten preis miete prix coût cout coste costo precio"
)
RECURRING = _words("rent rental lease opex mrc monthly annual yearly month year annum maintenance miete")
INTEREST = _words("discount interest wacc inflation")
INCOME = _words("revenue income sales turnover gdp value")
LIMIT = _words(
    "max maximum min minimum limit limits budget ceiling threshold headroom cap bound sla allowed required "
    "forbidden mandatory must"
)
UTILIZATION = _words("utilization utilisation util fill headroom load occupancy")
PATH = _words("hops hop latency delay rtt")
LABEL = _words(
    "id code centre center account ref number no type class category currency date owner zone term list"
)
"""Beside one of these, as in `Cost centre`, numbers are no amounts."""
REMARK = _words("remark remarks comment comments note notes description bemerkung kommentar")

MODELLED = {
    "link": UTILIZATION | COST | _words("capacity bandwidth modules wavelengths channels flow"),
    "demand": PATH | COST | _words("km length distance path ms"),
    "node": COST | _words("capacity throughput load degree links ports transit"),
}
"""What a limit may be on, for it to bear on the answer."""
AROUND_LIMITS = _words("at most least target upper lower of per link circuit node site demand")
STATISTICS = _words("max maximum min minimum sla")
"""As a header of its own, none of these is a limit."""
USABLE = _words("availablecapacity usablecapacity sparecapacity freecapacity")
NODE_CAPACITY = _words("switchingcapacity nodecapacity routercapacity")
GROWTH = _words("growth cagr wachstum")
STAGE = _words("periods t stage phase quarter month")
START = _words(
    "inservice inservicedate rfs rfsdate readyforservice availablefrom validfrom startyear startdate golive"
)

PROTECTION = _words("protected protection redundant redundancy survive survivable disjoint diverse carry")
NO = _words("no false 0 none unprotected n") | {""}
ROUTING = _words("routing singlepath unsplittable splittable paths")
METRIC = _words("metric igp ospf isis weight")
WAY_BACK = _words("back reverse rev return")

DIRECTION = _words(
    "direction directions dir directed bidirected bidirectional unidirectional undirected duplex oneway twoway "
    "bothways symmetric richtung"
)
DIRECTED = _words("directed oneway unidirectional simplex forward")
BOTH_WAYS = _words(
    "undirected bidirected bidirectional twoway bothways duplex fullduplex halfduplex symmetric"
)
COMPASS = _words("north south east west n s e w")

STATE = _words(
    "status state oper operational admin lifecycle condition health phase zustand état etat estado"
)
UP = _words("up active enabled available service live lit working usable aktiv transit open include included")
DOWN = _words(
    "down failed fail fails failure disabled inactive closed decommissioned retired deleted offline shutdown out of "
    "service outage drained maintenance overload overloaded exclude excluded"
)
FILLERS = _words(
    "is in if link circuit port interface line node site router device demand flag bit value label"
)
PAST = _words("prev previous last old")
IN_SERVICE = _words(
    "up ok active live enabled inservice inuse operational operating connected installed existing production "
    "working running online available lit built provisioned deployed commissioned current normal true yes y 1"
)
SURELY_DOWN = _words("down admindown administrativelydown outofservice decommissioned")
"""Cells that say it under any header."""
NOT_UP = _words(
    "off offline failed faulty broken cut outage disabled inactive shutdown closed retired removed deleted ceased "
    "cancelled canceled terminated disconnected suspended maintenance drained planned proposed ordered pending "
    "provisioning staged underconstruction onorder notinuse notconnect decommissioning deprovisioning "
    "oos lowerlayerdown notinservice unavailable inaktiv stillgelegt geplant"
)
"""Cells that say it under a header such as `Status`."""

SELECTION = _words(
    "approved cancelled canceled rejected active enabled include included skip ignore exclude excluded "
    "option variant alternative"
)
"""Headers that may say which rows of a table of purchases count."""
MODULE_SIZE = _words("size speed capacity bandwidth rate module")

LINK_SYNONYMS = {
    "capacity": _words(
        "bandwidth bw cap speed installed installedcapacity existingcapacity linkcapacity kapazität"
    ),
    "open_cost": _words(
        "setup installation fixedcost setupcost buildcost installcost installationcost capex"
    ),
    "unit_cost": _words("routingcost flowcost variablecost costperunit"),
    "modules": _words("modulecost modulesize modulecapacity moduleprice"),
}
ELSEWHERE = {
    ("node", "capacity"): "nodes have no capacity; to limit one, write: "
    "require sum(load for its links) <= LIMIT for nodes",
    (
        "node",
        "failed",
    ): "only links have 'failed'; write: links where source == NODE or target == NODE { failed: true }",
}
"""How to say what an attribute of links would say of a node."""
_PORTS = "make what takes up a port an item for links, and write: require sum(ITEM for its links) <= LIMIT for nodes"
UNMODELLED = (
    (
        _words("lead time"),
        "modules serve at once, and only items take time: item wave for links { size: 100, cost: 30, lead_time: 1 }",
    ),
    (
        _words("module rent"),
        "modules are paid for once, and only items have a rent: item lease for links { size: 100, rent: 5 }",
    ),
    (_words("ports"), _PORTS),
    (_words("slots"), _PORTS),
    *(
        (_words(word), "ndc knows no chances of failure; name the failures with 'survive'")
        for word in ("mtbf", "mttr", "availability")
    ),
)
"""Attributes that planners state, and that have no meaning as attributes."""
