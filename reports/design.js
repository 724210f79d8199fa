// One design: its loads in the chosen period, scenario and failure. An unlimited number arrives as null.

const { links, arcs, channels, demands, nodes, failures } = data;
const [INTACT, WORST] = [-1, -2];
const LOOK = Object.fromEntries(data.looks.map((look) => [look.name, look]));
const siteOf = (step) => (step.item ? [nounOfKind.get(step.item), step.at] : ["link", step.link]);
let view = null;

const period = () => +$("period").value;
const failure = () => +$("failed").value;
const cell = () => data.cells[$("scenario").value][period()];
const volume = (demand) => cell().volume[demand];
const capacity = (link) => data.capacity[period()][link] ?? Infinity;
const failureName = (position) => (position === INTACT ? "none" : (failures.name[position] ?? "(not listed)"));
const ratio = (load, limit) => load / limit || 0;
const channelsOf = (wanted) => indices(channels.link).filter((channel) => wanted.includes(channels.link[channel]));

// The network under a choice of the failure menu. A failure is stored as its difference from the intact network.
// `traffic` gives what a demand must carry there, and `routes` is null if the page has no room for them.
function viewOf(choice) {
  const { load, worst, flow, routing, ceiling, top, failed, changes, allowed, carry } = cell();
  const intact = { load, worst: worst ?? load, flow, down: failed, isKnown: true, routes: routesOf(routing), traffic: volume };
  const passes = (loads, limits) => loads.map((each, channel) => each > (limits(channel) ?? Infinity) * (1 + data.tolerance));
  if (choice === INTACT) return { ...intact, over: passes(intact.worst, (channel) => ceiling[channel]) };
  if (choice === WORST) return { ...intact, worst: top.load, over: top.over };
  const [change, statement] = [changes[choice], failures.statement[choice]];
  const down = [...failed, ...(failures.links[choice] ?? [])];
  const excused = new Set(change?.excused);
  const traffic = (demand) => (excused.has(demand) ? 0 : volume(demand) * (carry[statement]?.[demand] ?? 1));
  if (!change) return { ...intact, down, traffic, isKnown: false, routes: null, flow: {}, over: [] };
  const after = { ...change, down, traffic, isKnown: true, load: [...load], worst: [...intact.worst], flow: change.flow ?? {} };
  change.channel.forEach((channel, at) => {
    after.load[channel] = change.load[at];
    after.worst[channel] = (change.worst ?? change.load)[at];
  });
  const share = allowed[statement];
  after.over = passes(after.worst, (channel) => capacity(channels.link[channel]) * (share?.[channels.link[channel]] ?? 1));
  const moved = new Set([...(data.routings[change.routing]?.moved ?? []), ...change.lost, ...change.excused]);
  const detours = routesOf(change.routing);
  after.routes = detours && intact.routes && [...intact.routes.filter((route) => !moved.has(route.demand)), ...detours];
  return after;
}

function routesOf(position) {
  const routing = data.routings[position];
  return routing ? routing.demand.map((demand, route) => ({ demand, share: routing.share[route], arcs: routing.arcs[route] })) : null;
}

function channelLook(channel) {
  const { worst, over, down, isKnown } = view;
  const link = channels.link[channel];
  if (down.includes(link)) return LOOK.failed;
  if (over[channel]) return LOOK["over its limit"];
  if (!capacity(link)) return LOOK["not built"];
  if (!worst[channel] || !isKnown) return LOOK.idle;
  return data.looks.find(({ most }) => worst[channel] / capacity(link) <= most * (1 + data.tolerance)) ?? LOOK["over its limit"];
}

const gain = (channel) => (failure() >= 0 ? view.load[channel] - cell().load[channel] : 0);

// On a crowded map the links that matter are drawn over the others.
const MANY_LINKS = 100;
const prominence = ({ look, halo }) => (look === LOOK.failed ? Infinity : data.looks.indexOf(look) + Boolean(halo) / 2);
const raise = (order) => linkShapes[0].parentNode.append(...order.map((link) => linkShapes[link]));

function showSituation() {
  view = viewOf(failure());
  const isNew = (step) => data.periods.length > 1 && step.period === data.periods[period()] && ["open", "buy", "order"].includes(step.action);
  const bought = new Set(failure() >= 0 ? [] : data.purchases.filter(isNew).map(siteOf).filter(([noun]) => noun === "link").map(([, name]) => name));
  const styles = links.name.map((name, link) => ({ width: data.width[period()][link], halo: bought.has(name) ? "bought" : "" }));
  // Tiny gains all over a large network would hide the main detours.
  const least = channels.link.reduce((most, _, channel) => Math.max(most, gain(channel)), 0) / 50;
  channels.link.forEach((link, channel) => {
    const look = channelLook(channel);
    if (data.looks.indexOf(look) > data.looks.indexOf(styles[link].look)) styles[link].look = look;
    if (gain(channel) > least) styles[link].halo = "gains";
  });
  if (styles.length > MANY_LINKS) raise(indices(styles).sort((a, b) => prominence(styles[a]) - prominence(styles[b])));
  restyle(styles, failures.nodes[failure()]);
  const seen = new Set(styles.map(({ look }) => look));
  $("legend").replaceChildren(
    data.uncertain || failure() === WORST ? "Worst-case use:" : "Use:",
    ...data.looks.filter((look) => seen.has(look) || look.most).map(lookSwatch),
    bought.size ? haloSwatch("built this period", "bought") : "",
    least ? haloSwatch("takes more traffic", "gains") : "",
    make("span", {}, "Width: capacity"),
  );
}

// Tables

function channelTable(shown) {
  const { load, worst, isKnown } = view;
  if (!isKnown) return note("This failure's loads would make the page too large.");
  const used = (channel) => ratio(worst[channel], capacity(channels.link[channel]));
  const isWorst = failure() === WORST;
  const bar = (channel) => {
    const { colour, dashes, name } = channelLook(channel);
    if (dashes !== "none") return name;
    if (isWorst) return make("span", {}, percent(used(channel)), make("i", { className: "dot", style: `background:${colour}` }));
    const [whole, scale] = [Math.min(used(channel), 1), Math.max(worst[channel], capacity(channels.link[channel]))];
    const nominal = Math.min(ratio(load[channel], scale), whole);
    const pieces = [[nominal, `background:${colour}`], [whole - nominal, `background:${colour};opacity:.45`]];
    return make("span", {}, percent(used(channel)), meter("meter", pieces));
  };
  const runsOut = (channel) => channels.runs_out[channel] ?? Infinity;
  const columns = [
    words("link", (channel) => channels.name[channel]),
    figure("capacity", (channel) => capacity(channels.link[channel])),
    ...(isWorst ? [] : [figure("load", (channel) => load[channel])]),
    ...(cell().priced && failure() === INTACT ? [figure("priced load", (channel) => cell().priced[channel])] : []),
    ...(data.uncertain && !isWorst ? [figure("worst case", (channel) => worst[channel])] : []),
    figure("used", used, bar),
  ];
  const order = { column: columns.length - 1, sign: -1 };
  if (isWorst) columns.push(words("worst failure", (channel) => failureName(cell().top.failure[channel])));
  if (data.periods.length > 1 && channels.runs_out.some((each) => each !== null)) {
    columns.push(figure("runs out", runsOut, (channel) => String(channels.runs_out[channel] ?? "")));
  }
  return table(columns, shown, (channel) => choose("link", channels.link[channel]), order);
}

function demandTable(shown, ...figures) {
  const columns = [words("demand", (demand) => demands.name[demand]), ...figures];
  return table(columns, shown, (demand) => choose("demand", demand), { column: 1, sign: -1 });
}

function volumeTable(shown) {
  const isReduced = shown.some((demand) => view.traffic(demand) !== volume(demand));
  return demandTable(shown, figure("volume", volume), ...(isReduced ? [figure("to carry", view.traffic)] : []));
}

function purchaseTable(shown) {
  const action = (step) => (step.count === null ? step.action : `${step.action} ${amount(step.count)} × ${step.item ?? amount(step.size)}`);
  const columns = [
    words("period", (step) => step.period),
    words(nounOfKind.size ? "at" : "link", (step) => siteName(...siteOf(step))),
    words("action", action),
    figure("cost", (step) => step.cost),
  ];
  return table(columns, shown, (step) => goTo("period", data.periods.indexOf(step.period), chosenSite(...siteOf(step))));
}

// Those of the chosen period, and the others on request.
function purchaseList(steps) {
  const own = steps.filter((step) => step.period === data.periods[period()]);
  const showAll = () => $("list").replaceChildren(purchaseTable(steps));
  if (own.length === steps.length) return [purchaseTable(own)];
  return [note(`In period ${data.periods[period()]}:`), purchaseTable(own), more(`Show all periods (${amount(steps.length)})`, showAll)];
}

function failureTable(shown) {
  const { peak, lost, excused, over } = cell().failures;
  const optional = Object.entries({ "links over": over, lost, excused }).filter(([, values]) => values.some(Boolean));
  const columns = [
    words("failure", failureName),
    figure("peak use", (each) => peak[each] ?? Infinity, (each) => percent(peak[each] ?? Infinity)),
    ...optional.map(([title, values]) => figure(title, (each) => values[each])),
  ];
  return table(columns, shown, showFailure, { column: 1, sign: -1 });
}

const showFailure = (position) => goTo("failed", position, null);

const leftOut = ({ name, count }, what) => (count > name.length ? note(`The ${amount(name.length)} ${what} of ${amount(count)}.`) : "");

function showList() {
  const wanted = $("filter").value.toLowerCase();
  const matching = (names) => indices(names).filter((each) => names[each].toLowerCase().includes(wanted));
  const matches = (...texts) => texts.some((text) => text?.toLowerCase().includes(wanted));
  const lists = {
    links: () => [channelTable(matching(channels.name))],
    demands: () => [leftOut(demands, "largest"), volumeTable(matching(demands.name).filter(volume))],
    purchases: () => purchaseList(data.purchases.filter((step) => matches(step.link, step.at, step.item))),
    items: () => [
      data.periods.length > 1 ? note(`In period ${data.periods[period()]}:`) : "",
      itemTable(itemRows([period()], indices(items.kind).filter((item) => matches(items.kind[item], items.at[item]))), true),
    ],
    failures: () => [leftOut(failures, "worst"), failureTable(matching(failures.name))],
  };
  for (const tab of tabs) tab.ariaPressed = tab.dataset.tab === state.tab;
  $("list").replaceChildren(...lists[state.tab]());
}

// What a click shows: a title, its content, and the links and nodes to mark on the map

// The supplies and demands that make up the load of some channels.
function trafficOn(wanted, { routes, flow, traffic }) {
  const isWanted = (arc) => wanted.includes(arcs.channel[arc]);
  const carried = new Map();
  for (const { demand, share } of (routes ?? []).filter((route) => traffic(route.demand) && route.arcs.some(isWanted))) {
    carried.set(demand, (carried.get(demand) ?? 0) + share * traffic(demand));
  }
  return [
    ...Object.keys(flow).filter(isWanted).map((arc) => note(`Supplies: ${amount(flow[arc])} from `, named(nodes[arcs.tail[arc]]))),
    routes ? leftOut(demands, "largest demands") : note("Its traffic would make this page too large."),
    carried.size ? demandTable([...carried.keys()], figure(data.uncertain ? "forecast on this link" : "on this link", (demand) => carried.get(demand))) : "",
  ];
}

// Each direction of a link has a worst failure of its own.
function worstTrafficOn(channel) {
  const { load, failure: causes } = cell().top;
  const when = causes[channel] === INTACT ? ["in the intact network"] : ["with ", named(failureName(causes[channel])), " down"];
  const most = ` carries most, ${amount(load[channel])}${data.uncertain ? " in the worst case" : ""}, `;
  const heading = make("p", { className: "cause" }, named(channels.name[channel]), most, ...when);
  return load[channel] ? [heading, ...trafficOn([channel], viewOf(causes[channel]))] : [];
}

const fromTo = (source, target) => ["from ", named(nodes[source]), " to ", named(nodes[target])];

const DETAILS = {
  link(link) {
    const bought = data.purchases.filter((step) => step.link === links.name[link] && step.period <= data.periods[period()]);
    const causes = [...new Set(channelsOf([link]).map((channel) => cell().top?.sizing[channel]))].filter((each) => each in failures.name);
    const content = [
      note("Link ", ...fromTo(links.source[link], links.target[link])),
      channelTable(channelsOf([link])),
      ...causes.map((each) => make("p", { className: "cause" }, "Needs most capacity with ", make("button", { onclick: () => showFailure(each) }, failureName(each)), " down")),
      bought.length ? purchaseTable(bought) : "",
      ownItemTable("link", links.name[link]),
      ...(failure() === WORST ? channelsOf([link]).flatMap(worstTrafficOn) : trafficOn(channelsOf([link]), view)),
    ];
    return [links.name[link], content, [link], [links.source[link], links.target[link]]];
  },
  demand(demand) {
    const traffic = view.traffic(demand);
    const own = (view.routes ?? []).filter((route) => route.demand === demand && (traffic || !volume(demand)));
    const ends = [demands.source[demand], demands.target[demand]];
    const stops = (route) => [arcs.tail[route.arcs[0]], ...route.arcs.map((arc) => arcs.head[arc])].map((node) => nodes[node]);
    const columns = [
      { ...words(data.ecmp ? "hop" : "path", stops), show: (route) => joined(stops(route), " → ") },
      figure("share", (route) => route.share, (route) => percent(route.share)),
      figure("traffic", (route) => route.share * traffic),
    ];
    const content = [
      note(`Demand of ${amount(volume(demand))} `, ...fromTo(...ends)),
      traffic === volume(demand) ? "" : note(traffic ? `Under this failure ${amount(traffic)} of it must be carried.` : "This failure excuses it."),
      failure() === WORST ? note("In the intact network. Choose a failure to see its detours.") : "",
      !view.routes ? note("Its paths would make this page too large.") : own.length ? table(columns, own) : note("It is not routed."),
    ];
    return [demands.name[demand], content, own.flatMap((route) => route.arcs.map((arc) => arcs.link[arc])), ends];
  },
  node(node) {
    const touching = (things) => indices(things.name).filter((each) => [things.source[each], things.target[each]].includes(node));
    const ownLinks = touching(links);
    const ownDemands = touching(demands).filter(volume);
    const content = [ownItemTable("node", nodes[node]), channelTable(channelsOf(ownLinks)), ownDemands.length ? volumeTable(ownDemands) : ""];
    return [nodes[node], content, ownLinks, [node]];
  },
};

function overview() {
  const inUse = indices(links.name).filter(capacity).length;
  const steps = data.purchases.filter((step) => step.period === data.periods[period()] && step.action !== "retire");
  const traffic = demands.count ? ` Demands add up to ${amount(cell().traffic)}.` : "";
  const spent = data.purchases.length ? ` Purchases in this period: ${amount(steps.length)}, for ${amount(sum(steps.map((step) => step.cost)))}.` : "";
  const content = [
    make("p", {}, `${amount(inUse)} of ${amount(links.name.length)} links have capacity.${traffic}${spent}`),
    failure() === WORST ? make("p", {}, "Each link is shown under the failure that loads it most.") : "",
    note("Click a link, a node or a row. Drag the map to move it; Ctrl and the wheel zoom."),
  ];
  return [`Period ${data.periods[period()]}`, content, [], []];
}

function failureOverview() {
  const { load, isKnown, lost = [], excused = [] } = view;
  const figures = cell().failures;
  const down = failures.links[failure()].map((link) => links.name[link]);
  const gaining = indices(channels.name).filter((channel) => gain(channel) > 0);
  const columns = [words("takes more traffic", (channel) => channels.name[channel]), figure("intact", (channel) => cell().load[channel]),
    figure("now", (channel) => load[channel]), figure("more", gain, (channel) => signed(gain(channel)))];
  const dropped = (total, why, shown, size) => (total ? [make("p", { className: "cause" }, `Traffic of ${amount(total)} ${why}.`), shown.length ? demandTable(shown, size) : ""] : []);
  const content = [
    make("p", {}, "Down: ", joined(down.slice(0, 8), ", "), `${down.length > 8 ? ` and ${down.length - 8} more` : ""}. Peak use: ${percent(figures.peak[failure()] ?? Infinity)}.`),
    ...dropped(figures.lost[failure()], "is lost: it has no path", lost, figure("lost", view.traffic)),
    isKnown && gaining.length ? table(columns, gaining, (channel) => choose("link", channels.link[channel]), { column: 3, sign: -1 }, 6) : "",
    ...dropped(figures.excused[failure()], "is excused: it ends at a failed node or is cut off", excused, figure("volume", volume)),
  ];
  return [`Failure of ${failureName(failure())}`, content, [], []];
}

function showChosen() {
  const [kind, index] = state.chosen ?? [];
  showDetail(kind ? DETAILS[kind](index) : failure() >= 0 ? failureOverview() : overview(), kind && choose);
}

const failureChoices = failures.count ? [["worst of all", WORST], ...numbered(failures.name)] : [];
menu("scenario", numbered(data.scenarios.map((row) => row.scenario)), data.first[0]);
menu("period", numbered(data.periods), data.first[1]);
// A link may be called "none", so in the address the intact network has no name.
menu("failed", [["none", INTACT, ""], ...failureChoices], data.first[2]);
start();
