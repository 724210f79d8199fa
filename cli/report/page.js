// Users' names reach the page only as text nodes, never as markup.
"use strict";
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const { links, arcs, channels, demands, nodes } = data;
const ROWS_AT_FIRST = 100;
const PARTS = { opening: "#5b3fc4", keeping: "#a996ec", modules: "#3b7dbd", unit: "#4db3a4", load: "#e6bb3f" };
const state = { tab: "links", chosen: null };

// Elements and tables

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function draw(tag, attributes, ...children) {
  const element = document.createElementNS($("map").namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const onKey = (key, action) => (event) => {
  if (event.key === key) action();
};

const ROUGH = new Intl.NumberFormat("en", { maximumSignificantDigits: 4 });
const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const amount = (value) => (value === Infinity ? "unlimited" : (Math.abs(value) < 1000 ? ROUGH : WHOLE).format(value));
const percent = (share) => `${(100 * share).toFixed(1)}%`;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const indices = (array) => [...array.keys()];
const note = (text) => make("p", { className: "quiet" }, text);
const swatch = (name, style) => make("span", {}, make("i", { className: "swatch", style }), name);
const meter = (className, pieces) =>
  make("span", { className }, ...pieces.map(([share, style]) => make("i", { style: `width:${100 * share}%;${style}` })));
const words = (title, value) => ({ title, value, show: (row) => String(value(row)) });
const figure = (title, value, show = (row) => amount(value(row))) => ({ title, value, show, className: "number" });

// Sorted by a click on a header. A long one shows its first rows until all are asked for.
function table(columns, rows, onChoice, order = null, most = ROWS_AT_FIRST) {
  const box = make("div");
  const again = (newOrder, newMost) => box.replaceWith(table(columns, rows, onChoice, newOrder, newMost));
  if (order) {
    const { value } = columns[order.column];
    rows = [...rows].sort((a, b) => order.sign * ((value(a) > value(b)) - (value(a) < value(b))));
  }
  const heads = columns.map(({ title, className = "" }, column) => {
    const isSorted = order?.column === column;
    const onclick = () => again({ column, sign: isSorted ? -order.sign : className ? -1 : 1 }, most);
    const ariaSort = isSorted ? (order.sign > 0 ? "ascending" : "descending") : null;
    return make("th", { className, onclick, ariaSort }, title);
  });
  const body = make("tbody");
  for (const row of rows.slice(0, most)) {
    const choose = () => onChoice(row);
    const events = onChoice ? { tabIndex: 0, onclick: choose, onkeydown: onKey("Enter", choose) } : {};
    body.append(make("tr", events, ...columns.map(({ show, className = "" }) => make("td", { className }, show(row)))));
  }
  box.append(rows.length ? make("table", {}, make("thead", {}, make("tr", {}, ...heads)), body) : note("None."));
  if (rows.length > most) {
    box.append(make("button", { className: "more", onclick: () => again(order, Infinity) }, `Show all ${amount(rows.length)}`));
  }
  return box;
}

// The chosen period, scenario and failure

const period = () => +$("period").value;
const view = () => data.views[[$("scenario").value, period(), $("failed").value]];
const volume = (demand) => data.volume[$("scenario").value][period()][demand];
const capacity = (link) => data.capacity[period()][link] ?? Infinity;
const linkOfName = new Map(links.name.map((name, link) => [name, link]));

function routes() {
  const routing = data.routings[view().routing] ?? { demand: [] };
  return routing.demand.map((demand, route) => ({ demand, share: routing.share[route], arcs: routing.arcs[route] }));
}

function channelTable(shown) {
  const { load, worst, look } = view();
  const share = (loads, channel) => loads[channel] / capacity(channels.link[channel]) || 0;
  const used = (channel) => share(worst ?? load, channel);
  const bar = (channel) => {
    const { colour, dashes, name } = data.looks[look[channels.link[channel]]];
    if (dashes !== "none") return name;
    const nominal = Math.min(share(load, channel), used(channel));
    const pieces = [[nominal, `background:${colour}`], [used(channel) - nominal, `background:${colour};opacity:.45`]];
    return make("span", {}, percent(used(channel)), meter("meter", pieces));
  };
  const columns = [
    words("link", (channel) => channels.name[channel]),
    figure("capacity", (channel) => capacity(channels.link[channel])),
    figure("load", (channel) => load[channel]),
    ...(worst ? [figure("worst case", (channel) => worst[channel])] : []),
    figure("used", used, bar),
  ];
  return table(columns, shown, (channel) => choose("link", channels.link[channel]), { column: columns.length - 1, sign: -1 });
}

function demandTable(shown, title = "volume", value = volume) {
  const columns = [words("demand", (demand) => demands.name[demand]), figure(title, value)];
  return table(columns, shown, (demand) => choose("demand", demand), { column: 1, sign: -1 });
}

function purchaseTable(shown) {
  const columns = [
    words("period", (step) => step.period),
    words("link", (step) => step.link),
    words("action", (step) => (step.action === "buy" ? `buy ${step.count} × ${amount(step.size)}` : step.action)),
    figure("cost", (step) => step.cost),
  ];
  return table(columns, shown, (step) => {
    $("period").value = data.periods.indexOf(step.period);
    showList();
    choose("link", linkOfName.get(step.link));
  });
}

function showList() {
  const wanted = $("filter").value.toLowerCase();
  const matches = (name) => name.toLowerCase().includes(wanted);
  const lists = {
    links: () => channelTable(indices(channels.name).filter((channel) => matches(channels.name[channel]))),
    demands: () => demandTable(indices(demands.name).filter((demand) => volume(demand) && matches(demands.name[demand]))),
    purchases: () => purchaseTable(data.purchases.filter((step) => matches(step.link))),
  };
  for (const tab of $("tabs").children) tab.ariaPressed = tab.dataset.tab === state.tab;
  $("list").replaceChildren(lists[state.tab]());
}

// What a click shows: a title, its content, and the links and nodes to mark on the map

const DETAILS = {
  link(link) {
    const carried = new Map();
    for (const route of routes().filter((each) => each.arcs.some((arc) => arcs.link[arc] === link))) {
      carried.set(route.demand, (carried.get(route.demand) ?? 0) + route.share * volume(route.demand));
    }
    const flows = Object.entries(view().flow).filter(([arc]) => arcs.link[arc] === link);
    const bought = data.purchases.filter((step) => step.link === links.name[link]);
    const content = [
      note(`Link from ${nodes[links.source[link]]} to ${nodes[links.target[link]]}`),
      channelTable(indices(channels.link).filter((channel) => channels.link[channel] === link)),
      ...flows.map(([arc, flow]) => note(`Supplies: ${amount(flow)} from ${nodes[arcs.tail[arc]]}`)),
      bought.length ? purchaseTable(bought) : "",
      carried.size ? demandTable([...carried.keys()], "on this link", (demand) => carried.get(demand)) : "",
    ];
    return [links.name[link], content, [link], [links.source[link], links.target[link]]];
  },
  demand(demand) {
    const own = routes().filter((route) => route.demand === demand);
    const ends = [demands.source[demand], demands.target[demand]];
    const stops = (route) => [ends[0], ...route.arcs.map((arc) => arcs.head[arc])].map((node) => nodes[node]).join(" → ");
    const columns = [
      words("path", stops),
      figure("share", (route) => route.share, (route) => percent(route.share)),
      figure("traffic", (route) => route.share * volume(demand)),
    ];
    const content = [
      note(`Demand of ${amount(volume(demand))} from ${nodes[ends[0]]} to ${nodes[ends[1]]}`),
      view().routing === null ? note("Its paths would make this page too large; --tables has them.") : table(columns, own),
    ];
    return [demands.name[demand], content, own.flatMap((route) => route.arcs.map((arc) => arcs.link[arc])), ends];
  },
  node(node) {
    const touching = (things) => indices(things.name).filter((each) => [things.source[each], things.target[each]].includes(node));
    const ownLinks = touching(links);
    const ownDemands = touching(demands).filter(volume);
    const content = [
      channelTable(indices(channels.link).filter((channel) => ownLinks.includes(channels.link[channel]))),
      ownDemands.length ? demandTable(ownDemands) : "",
    ];
    return [nodes[node], content, ownLinks, [node]];
  },
};

function overview() {
  const inUse = indices(links.name).filter(capacity).length;
  const steps = data.purchases.filter((step) => step.period === data.periods[period()]);
  const traffic = demands.name.length ? ` Demands add up to ${amount(sum(indices(demands.name).map(volume)))}.` : "";
  const spent = ` Purchases in this period: ${amount(steps.length)}, for ${amount(sum(steps.map((step) => step.cost)))}.`;
  const content = [
    make("p", {}, `${amount(inUse)} of ${amount(links.name.length)} links have capacity.${traffic}${spent}`),
    note("Click a link, a node or a row. Drag the map to move it; Ctrl and the wheel zoom."),
  ];
  return [`Period ${data.periods[period()]}`, content, [], []];
}

function choose(kind, index) {
  state.chosen = kind ? [kind, index] : null;
  const [title, content, markedLinks, markedNodes] = kind ? DETAILS[kind](index) : overview();
  const close = kind ? make("button", { className: "close", onclick: () => choose() }, "Close") : "";
  $("detail").replaceChildren(close, make("h2", {}, title), ...content);
  $("detail").scrollTop = 0;
  map.classList.toggle("focused", Boolean(kind));
  linkShapes.forEach((shape, link) => shape.classList.toggle("chosen", markedLinks.includes(link)));
  dots.forEach((dot, node) => dot.classList.toggle("chosen", markedNodes.includes(node)));
  paint();
}

// The map. Lines, dots and labels keep their size on the screen at every zoom.

const map = $("map");
const linkShapes = [...map.querySelectorAll(".link")];
const dots = [...$("dots").children];
const RADIUS = dots[0].r.baseVal.value;
const FONT = +map.getAttribute("font-size");
const camera = { x: 0, y: 0, zoom: 1 };
const frame = tightFrame();

// The canvas without its empty margins, but not so small that a narrow network is blown up.
function tightFrame() {
  const canvas = map.viewBox.baseVal;
  for (const label of $("labels").children) label.style.display = +label.dataset.zoom > 1 ? "none" : "";
  const drawn = map.getBBox();
  const [width, height] = [Math.max(drawn.width + 30, 0.7 * canvas.width), Math.max(drawn.height + 30, 0.7 * canvas.height)];
  return { x: drawn.x + (drawn.width - width) / 2, y: drawn.y + (drawn.height - height) / 2, width, height };
}

function paint() {
  const { x, y, zoom } = camera;
  const { look } = view();
  const isNew = (step) => data.periods.length > 1 && step.period === data.periods[period()] && step.action !== "close";
  const bought = new Set(data.purchases.filter(isNew).map((step) => step.link));
  map.setAttribute("viewBox", `${x} ${y} ${frame.width / zoom} ${frame.height / zoom}`);
  linkShapes.forEach((shape, link) => {
    const { colour, dashes } = data.looks[look[link]];
    const width = data.width[period()][link];
    const [, halo, line, arrow] = shape.children;
    shape.setAttribute("stroke", colour);
    shape.classList.toggle("bought", bought.has(links.name[link]));
    halo.setAttribute("stroke-width", (width + (shape.classList.contains("chosen") ? 3 : 2 + 1.2 * RADIUS)) / zoom);
    line.setAttribute("stroke-width", (dashes === "none" ? width : Math.min(width, 3)) / zoom);
    line.setAttribute("stroke-dasharray", dashes.replace(/\d+/g, (length) => length / zoom));
    arrow?.firstChild.setAttribute("transform", `scale(${1 / zoom})`);
  });
  $("dots").setAttribute("stroke-width", RADIUS / 3 / zoom);
  $("labels").setAttribute("stroke-width", 3 / zoom);
  $("labels").setAttribute("font-size", FONT / zoom);
  dots.forEach((dot, node) => {
    const label = $("labels").children[node];
    dot.setAttribute("r", Math.min(RADIUS * Math.sqrt(zoom), 6) / zoom);
    label.style.display = +label.dataset.zoom <= zoom || dot.classList.contains("chosen") ? "" : "none";
  });
}

function zoomBy(factor, about = { x: camera.x + frame.width / camera.zoom / 2, y: camera.y + frame.height / camera.zoom / 2 }) {
  const zoom = Math.min(Math.max(camera.zoom * factor, 1), 60);
  for (const axis of "xy") camera[axis] = zoom === 1 ? frame[axis] : about[axis] - ((about[axis] - camera[axis]) * camera.zoom) / zoom;
  camera.zoom = zoom;
  paint();
}

function wireMap() {
  const pointAt = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(map.getScreenCTM().inverse());
  let grip = null;
  map.onpointerdown = (event) => (grip = { point: pointAt(event), x: event.clientX, y: event.clientY, moved: false });
  map.onpointermove = (event) => {
    if (!grip || !event.buttons) return;
    grip.moved ||= Math.hypot(event.clientX - grip.x, event.clientY - grip.y) > 4;
    if (!grip.moved) return;
    const point = pointAt(event);
    for (const axis of "xy") camera[axis] += grip.point[axis] - point[axis];
    paint();
  };
  map.onclick = ({ target }) => {
    const [link, node] = [linkShapes.indexOf(target.closest(".link")), dots.indexOf(target)];
    if (!grip?.moved) choose(link >= 0 ? "link" : node >= 0 ? "node" : null, Math.max(link, node));
  };
  map.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    zoomBy(Math.exp(-Math.max(-40, Math.min(event.deltaY, 40)) / 120), pointAt(event));
  }, { passive: false });
  $("zoom-in").onclick = () => zoomBy(1.5);
  $("zoom-out").onclick = () => zoomBy(1 / 1.5);
  $("zoom-fit").onclick = () => zoomBy(0);
}

function showLegend() {
  const seen = new Set(Object.values(data.views).flatMap(({ look }) => [...new Set(look)]));
  const looks = data.looks.filter((look, position) => seen.has(position) || look.name.endsWith("%"));
  $("legend").append(
    data.uncertain ? "Worst-case use:" : "Use:",
    ...looks.map(({ name, colour, dashes }) => swatch(name, `color:${colour};${dashes === "none" ? "" : "border-top:2px dashed"}`)),
    data.periods.length > 1 ? swatch("built this period", "color:#d3c7f8;border-top-width:10px") : "",
    make("span", {}, "Width: capacity"),
  );
}

// Costs, and the course of the search

function showCosts() {
  const parts = Object.keys(PARTS).filter((part) => data.costs.some((row) => row[part]));
  const total = (row) => sum(parts.map((part) => row[part]));
  const largest = Math.max(...data.costs.map(total)) || 1;
  const bar = (row) => meter("meter wide", parts.map((part) => [row[part] / largest, `background:${PARTS[part]}`]));
  const columns = [
    words("period", (row) => row.period),
    ...parts.map((part) => figure(swatch(part, `color:${PARTS[part]}`), (row) => row[part])),
    figure("total", total),
    figure("", total, bar),
  ];
  const { measure, cost, total: objective } = data.risk;
  const sums = parts.map((part) => `${part} ${amount(sum(data.costs.map((row) => row[part])))}`);
  if (measure !== "expected") sums.push(`risk (${measure}) ${amount(cost)}`);
  $("costs").append(table(columns, data.costs), note(`In all ${amount(objective)}${sums.length ? ": " : ""}${sums.join(" + ")}.`));
  if (data.scenarios.length > 1 && data.scenarios.some((row) => row.operating_cost)) {
    const byScenario = [
      words("scenario", (row) => row.scenario),
      figure("probability", (row) => row.probability, (row) => percent(row.probability)),
      figure("operating cost", (row) => row.operating_cost),
    ];
    $("costs").append(make("h2", {}, "Scenarios"), note("Unit and load costs above are their expectation."), table(byScenario, data.scenarios));
  }
}

function ticks(low, high) {
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = [1, 2, 5, 10].map((factor) => factor * power).find((size) => (high - low) / size <= 6);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, count) => (first + count) * step);
}

function showProgress() {
  const series = [["objective", "best design", "#bf3545"], ["bound", "lower bound", "#3b7dbd"]];
  const values = data.progress.flatMap((step) => [step.objective, step.bound]).filter((value) => value > 0);
  if (!values.length) return $("progress").append(note("The solution file has no history."));
  const [least, most] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  const margin = Math.max(most - least, most / 50) / 12;
  const [low, high] = [Math.max(least - margin, 0), most + margin];
  const end = Math.max(data.seconds, data.progress.at(-1).seconds, 0.001);
  const x = (seconds) => 84 + (420 * seconds) / end;
  const y = (value) => 190 - (180 * (value - low)) / (high - low);
  const chart = draw("svg", { viewBox: "0 0 520 216", role: "img", "aria-label": "Design and bound over time" });
  for (const tick of ticks(low, high)) {
    chart.append(draw("path", { d: `M84 ${y(tick)}H504`, stroke: "#e2e6eb" }));
    chart.append(draw("text", { x: 78, y: y(tick) + 4, "text-anchor": "end" }, amount(tick)));
  }
  for (const tick of ticks(0, end)) chart.append(draw("text", { x: x(tick), y: 208, "text-anchor": "middle" }, `${amount(tick)} s`));
  for (const [key, , colour] of series) {
    const steps = data.progress.filter((step) => step[key] > 0).filter((step, at, all) => step[key] !== all[at - 1]?.[key]);
    if (!steps.length) continue;
    const path = steps.map((step, at) => (at ? `H${x(step.seconds)}V` : `M${x(step.seconds)} `) + y(step[key])).join("");
    chart.append(draw("path", { d: `${path}H504`, fill: "none", stroke: colour, "stroke-width": 2 }));
    for (const step of steps) {
      const title = draw("title", {}, `${amount(step[key])} by ${step.method} after ${amount(step.seconds)} s`);
      chart.append(draw("circle", { cx: x(step.seconds), cy: y(step[key]), r: 2.5, fill: colour }, title));
    }
  }
  $("progress").append(make("div", { className: "keys" }, ...series.map(([, name, colour]) => swatch(name, `color:${colour}`))), chart);
}

// Start

function refresh() {
  showList();
  choose(...(state.chosen ?? []));
}

const choices = {
  scenario: data.scenarios.map((row, position) => [row.scenario, position]),
  period: data.periods.map((number, position) => [number, position]),
  failed: [["none", -1], ...(data.failures ? links.name.map((name, link) => [name, link]) : [])],
};
Object.entries(choices).forEach(([id, entries], position) => {
  for (const [text, value] of entries) $(id).append(new Option(text, value));
  Object.assign($(id), { value: data.first[position], onchange: refresh });
  $(id).parentElement.hidden = entries.length < 2;
});
for (const tab of $("tabs").children) {
  tab.onclick = () => {
    state.tab = tab.dataset.tab;
    showList();
  };
}
$("filter").oninput = showList;
document.onkeydown = onKey("Escape", choose);
wireMap();
zoomBy(0);
showLegend();
showCosts();
showProgress();
refresh();
