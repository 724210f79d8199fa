// Two designs: which has more capacity on each link in the chosen period, and where they act differently.

const { links, nodes, differences } = data;
const period = () => +$("period").value;
const siteOf = (row) => [row.site ?? "link", row.at ?? row.link];
const differencesAt = (noun, name) => differences.filter((row) => siteOf(row)[0] === noun && siteOf(row)[1] === name);

function differenceTable(shown) {
  const columns = [
    words("period", (row) => row.period),
    words(differences.some((row) => row.site) ? "at" : "link", (row) => siteName(...siteOf(row))),
    words("A", (row) => row.action_a ?? "–"),
    words("B", (row) => row.action_b ?? "–"),
    figure("B − A", (row) => row.difference, (row) => signed(row.difference)),
  ];
  return table(columns, shown, (row) => goTo("period", data.periods.indexOf(row.period), chosenSite(...siteOf(row))), null, Infinity);
}

function capacityTable(rows, label) {
  const side = (name) => figure(`capacity in ${name}`, ([t, link]) => data.capacity[name][t][link] ?? Infinity);
  return table([label, side("A"), side("B")], rows);
}

const DETAILS = {
  link(link) {
    const own = differencesAt("link", links.name[link]);
    const capacities = capacityTable(indices(data.periods).map((t) => [t, link]), words("period", ([t]) => data.periods[t]));
    return [links.name[link], [capacities, own.length ? differenceTable(own) : ""], [link], [links.source[link], links.target[link]]];
  },
  node(node) {
    const own = indices(links.name).filter((link) => [links.source[link], links.target[link]].includes(node));
    const capacities = capacityTable(own.map((link) => [period(), link]), words("link", ([, link]) => links.name[link]));
    const steps = differencesAt("node", nodes[node]);
    return [nodes[node], [capacities, steps.length ? differenceTable(steps) : ""], own, [node]];
  },
};

function showChosen() {
  const [kind, index] = state.chosen ?? [];
  const count = data.look[period()].filter((look) => data.looks[look].differs).length;
  const content = [make("p", {}, `${amount(count)} of ${amount(links.name.length)} links differ in capacity.`), note("Click a link, a node or a row.")];
  showDetail(kind ? DETAILS[kind](index) : [`Period ${data.periods[period()]}`, content, [], []], kind && choose);
}

function showSituation() {
  const acting = new Set(differences.filter((row) => row.link !== null && data.periods.length > 1 && row.period === data.periods[period()]).map((row) => row.link));
  restyle(links.name.map((name, link) => ({ look: data.looks[data.look[period()][link]], width: data.width[period()][link], halo: acting.has(name) ? "bought" : "" })));
  $("legend").replaceChildren(...data.looks.map(lookSwatch), acting.size ? haloSwatch("they act differently this period", "bought") : "");
}

function showList() {
  const wanted = $("filter").value.toLowerCase();
  $("list").replaceChildren(differenceTable(differences.filter((row) => siteName(...siteOf(row)).toLowerCase().includes(wanted))));
}

menu("period", numbered(data.periods), data.periods.length - 1);
start();
