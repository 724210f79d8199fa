import csv
import json
import os
import re
import shutil
from collections import Counter, defaultdict
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from click.testing import CliRunner

import ndc
from ndc.cli.main import cli
from ndc.reports import layout, page_data
from ndc.reports.fragments import solution_fragment
from support.running import ROOT

CASES = Path(__file__).parents[1] / "cases" / "solve"
GROWING = """periods 2027..2028
link A -- B
link B -> C
links { modules: [10 at 3 - t], unit_cost: 0.5 }
demand A -> C { volume: 8 + 8 * t }
scenario calm { }
scenario lull { demands { volume: 2 } }
uncertainty multiband { band +25% { at_most: 1 } }
"""
MARKUP = "</script><img src=x><!--&"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def report(spec, *arguments, method="mip"):
    Path("s.nd").write_text(spec.read_text("utf-8") if isinstance(spec, Path) else spec, encoding="utf-8")
    ndc.solve(ndc.load("s.nd"), method=method, output="s.json")
    result = CliRunner().invoke(cli, ["report", "s.nd", "s.json", *arguments])
    assert result.exit_code == 0, result.output


def rows(name):
    with open(f"out/report-{name}.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def browser():
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(
            "chromium and chromedriver are not on PATH"
        )
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in (
        "--headless",
        "--no-sandbox",
        "--disable-dev-shm-usage",
        "--disable-background-networking",
        "--window-size=1400,900",
    ):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "WARNING"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


class Page:
    def __init__(self, browser):
        self.browser = browser

    def open(self, spec, method="mip"):
        report(spec, "-o", "report.html", method=method)
        self.browser.get(Path("report.html").resolve().as_uri())

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def texts(self, selector):
        return [" ".join(element.text.split()) for element in self.all(selector)]

    def click(self, selector, position=0):
        """With the mouse, in the middle of the element."""
        from selenium.webdriver import ActionChains

        ActionChains(self.browser, duration=0).click(self.all(selector)[position]).perform()

    def click_link(self, link, along):
        """With the mouse, at a share of the link's length."""
        from selenium.webdriver.common.actions.action_builder import ActionBuilder

        x, y = self.browser.execute_script(
            """const line = document.querySelectorAll(".line")[arguments[0]];
            const point = line.getPointAtLength(arguments[1] * line.getTotalLength());
            const { x, y } = point.matrixTransform(line.getScreenCTM());
            return [x, y];""",
            link,
            along,
        )
        mouse = ActionBuilder(self.browser, duration=0)
        mouse.pointer_action.move_to_location(round(x), round(y)).click()
        mouse.perform()

    def tables_of(self, kind, choices):
        """For each failure and name of a link or demand, the panel's tables: their rows, by their last header."""
        return self.browser.execute_script(
            """const [kind, choices] = arguments;
            const cells = (row) => [...row.cells].map((cell) => cell.textContent);
            return choices.map(([failure, name]) => {
              $("failed").selectedIndex = [...$("failed").options].findIndex((option) => option.text === failure);
              state.chosen = [kind, NAMES[kind].indexOf(name)];
              refresh();
              const tables = [...document.querySelectorAll("#detail table")].map((table) => [...table.rows].map(cells));
              return Object.fromEntries(tables.map(([header, ...rows]) => [header.at(-1), rows]));
            });""",
            kind,
            list(choices),
        )

    def select(self, choice, text):
        next(option for option in self.all(f"#{choice} option") if option.text == text).click()


@pytest.fixture
def page(browser):
    yield Page(browser)
    assert browser.get_log("browser") == []


def test_period_and_scenario_change_the_loads_and_the_map(page):
    page.open(GROWING)
    assert page.texts("#list tbody tr")[0] == "A--B 20 16 20 100.0%"
    looks = [page.all(".line")[0].get_attribute("stroke-width"), page.all(".link")[0].get_attribute("stroke")]
    page.select("period", "2027")
    assert page.texts("#list tbody tr")[0] == "A--B 10 8 10 100.0%"
    assert float(page.all(".line")[0].get_attribute("stroke-width")) < float(looks[0])
    page.select("scenario", "lull")
    assert page.texts("#list tbody tr")[0] == "A--B 10 2 2.5 25.0%"
    assert page.all(".link")[0].get_attribute("stroke") != looks[1]
    assert page.texts("#costs tbody tr")[:2] == ["2027 6 5 11", "2028 4 9 13"]
    assert page.all("#progress circle")


def test_a_link_shows_its_purchases_and_demands_and_a_demand_its_path(page):
    page.open(GROWING)
    page.click(".link .line", 0)
    assert page.texts("#detail h2") == ["A--B"]
    assert page.texts("#detail tbody tr")[1:] == [
        "2027 A--B buy 1 × 10 3",
        "2028 A--B buy 1 × 10 2",
        "A->C 16",
    ]
    page.all("#detail tbody tr")[-1].click()
    assert page.texts("#detail tbody tr") == ["A → B → C 100.0% 16"]
    assert len(page.all(".link.chosen")) == 2


def test_a_page_has_the_items_of_each_site_in_each_years_money(page):
    page.open(f"""periods 2027..2028
        discount 25%
        link A -- B {{ duct: "{MARKUP}" }}
        demand A -> B {{ volume: 200 - 100 * t }}
        item wave for links {{ size: 100, cost: 10, rent: 5 }}
        item card for nodes {{ cost: 3 }}
        item pair for groups by duct {{ cost: 7 }}
        require sum(wave for its links) <= 2 * card for nodes
        require sum(wave for its links) <= 4 * pair for groups by duct""")
    assert page.texts("#costs tbody tr") == ["2027 33 10 43 43", "2028 0 5 5 4"]
    assert {"A--B wave (+2) 2 (−1) 1", f"group {MARKUP} pair (+1) 1 1"} < set(page.texts(".plain tbody tr"))
    page.click("[data-tab=items]")
    assert page.texts("#list tbody tr")[::3] == ["A--B wave 1 1 5", f"group {MARKUP} pair 1 0 0"]
    page.click("#list tbody tr", 1)
    assert page.texts("#detail h2") == ["A"]
    assert page.texts("#detail tbody tr")[:2] == ["2027 card 1 1 3", "2028 card 0 1 0"]
    page.click(".link .line")
    assert page.texts("#detail tbody tr")[1:3] == ["2027 wave 2 2 0 30", "2028 wave 0 1 1 5"]
    page.click("[data-tab=purchases]")
    assert page.texts("#list tbody tr") == ["2028 A--B retire 1 × wave 0"]
    assert not page.all("img")


def test_a_failure_can_be_chosen_under_survive(page):
    page.open(CASES / "survive.nd")
    name = page.texts("#failed option")[2]
    page.select("failed", name)
    assert [row.split()[0] for row in page.texts("#list tbody tr") if row.endswith("failed")] == [name]


RING = """periods 2027..2028
link A -- B { duct: 7 }
link B -- C { duct: 7 }
link A -- D
link D -- C
links { capacity: 10, always_open: true, modules: [10 at 1] }
demand A -> C { volume: 8 + 4 * t }
demand A -> B { volume: 1 }
routing ecmp
survive any group by duct { drop_cut_off: true }
survive any node where name == "D"
"""


def open_written(page, *command, spec=RING):
    Path("s.nd").write_text(spec, encoding="utf-8")
    assert CliRunner().invoke(cli, [*command, "-o", "page.html"], catch_exceptions=False).exit_code < 2
    page.browser.get(Path("page.html").resolve().as_uri())


def test_an_evaluation_shows_what_is_down_and_where_the_traffic_goes(page):
    open_written(page, "evaluate", "s.nd")
    assert page.texts("#list tbody tr")[0] == "A--B 10 130.0% node D 2028"
    page.select("failed", "duct 7")
    assert page.texts("#detail tbody tr") == ["A--D 6 12 +6", "D--C 6 12 +6", "A->B 1"]
    assert len(page.all(".halo.gains")) == 2 and not page.all(".node.down")
    page.select("failed", "node D")
    assert len(page.all(".node.down")) == 1
    page.browser.execute_script("choose('demand', 0)")
    assert page.texts("#detail tbody tr") == ["A → B 100.0% 12", "B → C 100.0% 12"]


def test_a_page_says_what_it_leaves_out(page, monkeypatch):
    monkeypatch.setattr(page_data, "MOST_DEMANDS", 1)
    monkeypatch.setitem(page_data.MOST_NUMBERS, "loads", 1)
    open_written(page, "evaluate", "s.nd")
    page.select("failed", "duct 7")
    assert "too large" in page.texts("#list")[0]
    page.all("#tabs button")[1].click()
    assert page.texts("#list p, #list tbody tr") == ["The 1 largest of 2.", "A->C 12"]


def test_a_comparison_marks_the_links_that_differ(page):
    Path("a.csv").write_text("period,link,action,count\n2028,A--B,buy,1\n")
    Path("b.csv").write_text("period,link,action,count\n2027,A--D,buy,2\n")
    open_written(page, "compare", "s.nd", "a.csv", "b.csv")
    assert len({link.get_attribute("stroke") for link in page.all(".link")}) == 3
    page.all("#list tbody tr")[0].click()
    assert page.texts("#detail tbody tr") == ["2027 10 30", "2028 10 30", "2027 A--D – buy 2 x 10 +2"]


def traffic_in_ducts(saved, problem):
    """From the solution file: by failure and demand what is carried, and by failure and link whose traffic it has."""
    demands, routes = problem.demands, defaultdict(list)
    for route in saved["routing"]:
        routes[route.get("failure", "none"), route["demand"]].append(route)
    carried, on_link = {}, defaultdict(Counter)
    for record in [{"failure": "none", "statement": 0, "nodes": []}, *saved["failures"]]:
        failure, down = record["failure"], {problem.nodes.names.index(name) for name in record["nodes"]}
        for name, volume, *ends in zip(demands.names, demands.volume[0, 0], demands.source, demands.target):
            # The spec halves best effort, whose demands have no names, while a duct or a node is down.
            carry = 0 if down & {*ends} else 0.5 if record["statement"] > 1 and "->" in name else 1
            carried[failure, name] = carry * volume
            for route in (routes[failure, name] or routes["none", name]) if carry else ():
                for link in route["links"]:
                    on_link[failure, link][name] += carry * volume * route["share"]
    return carried, on_link


def test_the_figures_of_a_report_are_those_of_the_solution_file(page):
    def figures(rows, column=-1):
        return {row[0]: float(row[column].replace(",", "")) for row in rows}

    page.open(ROOT / "specs" / "ducts.nd", method="construct")
    carried, on_link = traffic_in_ducts(json.loads(Path("s.json").read_text("utf-8")), ndc.load("s.nd"))
    for volume, tables in zip(carried.values(), page.tables_of("demand", carried), strict=True):
        assert sum(figures(tables.get("traffic", [])).values()) == pytest.approx(volume, rel=1e-3)
    most = Counter()
    for ((_, link), own), tables in zip(on_link.items(), page.tables_of("link", on_link), strict=True):
        assert figures(tables["on this link"]) == pytest.approx(own, rel=1e-3)
        assert figures(tables["used"], 2) == pytest.approx({link: own.total()}, rel=1e-3)
        most[link] = max(most[link], own.total())
    for link, tables in zip(most, page.tables_of("link", [("worst of all", link) for link in most])):
        own = on_link[tables["worst failure"][0][-1], link]
        assert own.total() == pytest.approx(most[link])
        assert figures(tables["on this link"]) == pytest.approx(own, rel=1e-3)


def test_the_choice_and_its_figures_outlast_back_and_a_reload(page):
    def seen():
        return page.texts("option:checked, [aria-pressed=true], #detail h2, aside tbody tr")

    open_written(page, "evaluate", "s.nd")
    page.select("period", "2027")
    page.select("failed", "duct 7")
    page.all("#tabs button")[1].click()
    page.all("#list tbody tr")[0].click()
    chosen = seen()
    assert {"2027", "duct 7", "Demands", "A->C", "A → D 100.0% 8"} <= set(chosen)
    page.browser.get("about:blank")
    page.browser.back()
    assert seen() == chosen
    page.browser.refresh()
    assert seen() == chosen


def test_purchases_are_those_of_the_chosen_period(page):
    page.open(GROWING)
    page.select("period", "2027")
    page.all("#tabs button")[2].click()
    assert page.texts("#list tbody tr") == ["2027 A--B buy 1 × 10 3", "2027 B->C buy 1 × 10 3"]
    page.all("#list tbody tr")[0].click()
    assert [row for row in page.texts("#detail tbody tr") if "buy" in row] == ["2027 A--B buy 1 × 10 3"]
    page.all("#list .more")[0].click()
    assert len(page.all("#list tbody tr")) == 4


def test_a_click_opens_the_link_under_it(page):
    places = {"A": (0, 3), "B": (1, 3), "C": (0, 0), "D": (10, 0), "E": (20, 0)}
    spec = "".join(f"node {name} {{ lon: {x}, lat: {y} }}\n" for name, (x, y) in places.items())
    spec += """link wide: A -- B { capacity: 100 }
        link unbuilt: A -- B { modules: [1 at 1] }
        link thin: B -- A { capacity: 1 }
        link short: C -- D { capacity: 1 }
        link past: C -- E { capacity: 100 }
        demand A -> B { volume: 1 }
        routing ecmp"""
    open_written(page, "evaluate", "s.nd", spec=spec)
    for link, name in enumerate(["wide", "unbuilt", "thin", "short", "past"]):
        for along in (0.35, 0.5):
            page.click_link(link, along)
            assert page.texts("#detail h2") == [name]


def test_right_to_left_names_keep_a_path_in_the_order_of_its_arrows(page):
    spec = 'link "א" -- "ב"\nlink "ב" -- "ج"\nlinks { capacity: 2 }\ndemand d: "א" -> "ج" { volume: 1 }'
    open_written(page, "evaluate", "s.nd", spec=spec)
    page.tables_of("demand", [("none", "d")])
    stops = sorted(page.all("#detail td bdi"), key=lambda each: each.rect["x"])
    assert [each.text for each in stops] == ["א", "ב", "ج"]


@pytest.mark.parametrize(("width", "media"), [(340, "screen"), (700, "print")])
def test_a_comparison_is_whole_on_a_phone_and_on_paper(page, width, media):
    names = [f"a_site_with_a_long_name_{number}" for number in range(120)]
    Path("a.csv").write_text("link,action,count\n" + "".join(f"hub--{name},buy,1000\n" for name in names))
    Path("b.csv").write_text("link,action,count\n")
    spec = (
        "".join(f"link hub -- {name}\n" for name in names) + "links { modules: [10 at 1234.5] }\nrouting ecmp"
    )
    size = {"width": width, "height": 700, "deviceScaleFactor": 1, "mobile": False}
    page.browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
    page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})
    try:
        open_written(page, "compare", "s.nd", "a.csv", "b.csv", spec=spec)
        cut_off = page.browser.execute_script(
            """return [...document.querySelectorAll(".card:not(#atlas), #list, body")]
              .filter((box) => box.scrollWidth > box.clientWidth + 1 || box.scrollHeight > box.clientHeight + 1)
              .map((box) => box.id || box.tagName);"""
        )
        assert cut_off == [] and len(page.all("#list tbody tr")) == len(names)
    finally:
        page.browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
        page.browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})


@pytest.mark.parametrize("command", [("report", "s.json"), ("evaluate",), ("compare", "s.json", "s.json")])
def test_every_page_has_the_warnings_of_its_spec(page, command):
    Path("links.csv").write_text("source,target,capacity\nA,B,10\nTotal,,10\n")
    spec = 'links from "links.csv"\ndemand A -> B { volume: 1 }\nrouting ecmp'
    report(spec, "-o", "map.svg", method="ecmp")
    open_written(page, command[0], str(Path("s.nd").resolve()), *command[1:], spec=spec)
    assert page.texts("#warnings li") == ["links.csv:3: warning: this row of totals ('Total') is left out"]


def test_a_claim_about_another_problem_is_not_repeated():
    report(GROWING, "-o", "map.svg")
    Path("s.nd").write_text(GROWING.replace("+25%", "+1%"))
    result = CliRunner().invoke(cli, ["report", "s.nd", "s.json", "-o", "r.html"])
    assert "warning" in result.stderr and "<dd>feasible</dd>" in Path("r.html").read_text("utf-8")
    assert CliRunner().invoke(cli, ["report", "s.nd", "s.json", "-o", "r.html", "--strict"]).exit_code == 2


def test_the_price_of_robustness_is_reported():
    report(GROWING.replace("8 + 8", "10 + 10"), "--price-of-robustness", "-o", "r.html", "--tables", "out")
    nominal, robust = (float(row["cost"]) for row in rows("robustness"))
    assert robust - nominal == 6 and "Robustness costs 6" in Path("r.html").read_text("utf-8")


def test_a_fragment_is_inert_and_has_the_map():
    problem = ndc.loads(f'link "{MARKUP}" -- B {{ capacity: 2 }}\ndemand "{MARKUP}" -> B {{ volume: 1 }}')
    fragment = ElementTree.fromstring(solution_fragment(ndc.solve(problem, method="mip")))
    assert {"optimal", MARKUP} <= {element.text for element in fragment.iter()}


def test_awkward_names_stay_text_in_the_page(page):
    page.open(
        (CASES / "awkward_names.nd").read_text("utf-8")
        + f'link "{MARKUP}": "{MARKUP}" -- 7 {{ capacity: 1 }}'
    )
    assert {"<b>it's [x]</b>", MARKUP} <= set(page.texts("#list td:first-child"))
    assert {"東京", "=1+1", MARKUP} <= set(page.texts("#labels text"))
    page.click(".link .line", 5)
    assert page.texts("#detail h2") == ["<b>it's [x]</b>"]
    assert not page.all("b, img") and MARKUP not in Path("report.html").read_text("utf-8")
    page.all("#filter")[0].send_keys("são")
    assert len(page.all("#list tbody tr")) == 2


@pytest.mark.parametrize("case", ["supplies_directed", "link_kinds", "open_keep_close", "risk_cvar"])
def test_every_kind_of_spec_gives_a_page_that_runs(page, case):
    page.open(CASES / f"{case}.nd")
    page.all("#list tbody tr")[0].click()
    page.click("#zoom-in")
    page.all("#tabs button")[2].click()
    assert len(page.all(".link.chosen")) == 1 and page.all("#costs tbody tr")


def test_the_map_is_well_formed_and_names_are_its_text():
    report(
        (CASES / "awkward_names.nd").read_text("utf-8") + 'link "a\x01" -- 7 { capacity: 0 }', "-o", "map.svg"
    )
    texts = {element.text for element in ElementTree.parse("map.svg").iter()}
    assert {"<b>it's [x]</b>", "東京", "a\\x01"} <= texts


def test_tables_hold_the_solution():
    report(GROWING, "--tables", "out")
    assert (
        sum(float(row[part]) for row in rows("costs") for part in ("modules", "unit"))
        == float(rows("summary")[0]["objective"])
        == 24
    )
    assert list(rows("loads")[0].values()) == ["A--B", "2027", "calm", "10", "8", "10", "1"]
    assert sum(float(row["cost"]) for row in rows("purchases")) == 10


def test_no_cell_becomes_a_formula():
    report('link "=A" -- "@B" { modules: [9 at 1] }\ndemand "=A" -> "@B" { volume: 1 }', "--tables", "out")
    assert rows("routing")[0]["links"] == "'=A--@B"
    names = [path.stem.removeprefix("report-") for path in Path("out").glob("*.csv")]
    assert not [
        cell for name in names for row in rows(name) for cell in row.values() if cell.startswith(("=", "@"))
    ]


def test_a_solution_of_another_spec_is_refused():
    report(GROWING, "-o", "map.svg")
    Path("s.nd").write_text(GROWING.replace("8 + 8", "9 + 9"))
    result = CliRunner().invoke(cli, ["report", "s.nd", "s.json", "-o", "r.html"])
    assert result.exit_code == 2 and "no solution of" in result.stderr and not Path("r.html").exists()


def test_no_link_is_drawn_through_another_node():
    problem = ndc.loads("link A -- B\nlink B -- C\nlink A -- C")
    points = np.array([[100.0, 300], [250, 300], [500, 300]])
    path, _ = layout.curves(problem, points)[2]
    start, bend, end = np.array(re.findall(r"[\d.]+", path), float).reshape(3, 2)
    share = np.linspace(0, 1, 200)[:, None]
    curve = (1 - share) ** 2 * start + 2 * share * (1 - share) * bend + share**2 * end
    assert np.linalg.norm(curve - points[1], axis=1).min() > 10


@pytest.mark.parametrize(
    "nodes",
    [
        "",
        "node A { lon: 1, lat: 1 }\nnode B { lon: 1, lat: 1 }\nnode C { lon: 3, lat: 1 }\nnode D, E\n",
        "node A, B, C, D, E { lon: 0, lat: 0 }\n",
    ],
)
def test_nodes_get_places_of_their_own_whatever_coordinates_they_have(nodes):
    points = layout.positions(ndc.loads(nodes + "link A -- B\nlink B -- C\nlink D -- E"))
    assert ((points > 0) & (points < [layout.WIDTH, layout.HEIGHT])).all()
    assert (np.linalg.norm(points[:, None] - points, axis=2) + 99 * np.eye(5)).min() > 8


def test_a_node_is_found_by_a_part_of_its_name_and_brought_to_the_middle(page):
    chain = "".join(f"link Town{number} -- Town{number + 1} {{ capacity: 1 }}\n" for number in range(120))
    page.open(f"{chain}link Town120 -- Zürich {{ capacity: 1 }}\ndemand Town0 -> Zürich {{ volume: 1 }}")
    (box,), (map_,) = page.all("#find"), page.all("#map")
    for typed, name in (("town11", "Town11"), ("zür", "Zürich")):
        box.clear()
        box.send_keys(typed + "\n")
        assert page.texts("#detail h2") == [name]
        (dot,) = page.all("#dots .chosen")
        for start, size in (("x", "width"), ("y", "height")):
            assert dot.rect[start] == pytest.approx(map_.rect[start] + map_.rect[size] / 2, abs=15)
    box.send_keys("x\n")
    assert box.get_property("validationMessage") == "No node has such a name."
