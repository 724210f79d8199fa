// What the reader has chosen. It is kept in the address, by name, so that it outlasts Back and a reload, and can be passed on.

const state = { tab: null, chosen: null };
const menus = [];
const tabs = [...$("tabs").querySelectorAll("button")];
const NAMES = { link: data.links.name, node: data.nodes, demand: data.demands?.name ?? [] };

// Fills a menu with entries of a text, a value, and a key for the address if that is not the text. One without a choice is hidden.
function menu(id, entries, first) {
  $(id).append(...entries.map(([text, value]) => new Option(text, value)));
  $(id).parentElement.hidden = entries.length < 2;
  menus.push({ id, first, keys: entries.map(([text, , key = text]) => String(key)) });
}

const numbered = (names) => names.map((name, position) => [name, position]);

function readAddress() {
  const given = new URLSearchParams(location.hash.slice(1));
  for (const { id, first, keys } of menus) {
    $(id).value = first;
    if (keys.includes(given.get(id))) $(id).selectedIndex = keys.indexOf(given.get(id));
  }
  const things = Object.entries(NAMES).map(([kind, names]) => [kind, names.indexOf(given.get(kind))]);
  state.chosen = things.find(([, index]) => index >= 0) ?? null;
  state.tab = (tabs.find((tab) => tab.dataset.tab === given.get("tab")) ?? tabs[0])?.dataset.tab;
  $("filter").value = given.get("filter") ?? "";
}

function writeAddress() {
  const choices = menus.filter(({ keys }) => keys.length > 1).map(({ id, keys }) => [id, keys[$(id).selectedIndex]]);
  const [kind, index] = state.chosen ?? [];
  const others = [[kind, NAMES[kind]?.[index]], ["tab", state.tab], ["filter", $("filter").value]].filter(([, value]) => value);
  const address = new URL(location.href);
  address.hash = new URLSearchParams([...choices, ...others]);
  history.replaceState(null, "", address);
}

// A page gives three functions: `showSituation` after a change of a menu, `showList` for the list, and `showChosen` for the panel.
function refresh() {
  showSituation();
  showList();
  showChosen();
}

// Call it with "link", "node" or "demand" and its number, or with nothing.
function choose(kind, index) {
  state.chosen = kind ? [kind, index] : null;
  showChosen();
  writeAddress();
}

// Sets a menu, and what is chosen.
function goTo(id, value, chosen) {
  $(id).value = value;
  state.chosen = chosen;
  refresh();
  writeAddress();
}

// A site is a link, a node, a group or the network. Only the first two have a panel.
const siteName = (noun, name) => (noun === "link" ? name : `${noun} ${name ?? ""}`.trimEnd());
const chosenSite = (noun, name) => (noun in NAMES ? [noun, NAMES[noun].indexOf(name)] : null);

// The node of that name, in any letter case; or else the first whose name starts with the text, or has it.
function nodeNamed(text) {
  const wanted = text.trim().normalize("NFC");
  const [folded, names] = [wanted.toLowerCase(), data.nodes.map((name) => name.toLowerCase())];
  const tests = [(name) => name === folded, (name) => name.startsWith(folded), (name) => name.includes(folded)];
  return [data.nodes.indexOf(wanted), ...tests.map((test) => names.findIndex(test))].find((node) => node >= 0);
}

function wireFinder() {
  const box = $("find");
  $("node-names").append(...data.nodes.map((name) => new Option("", name)));
  box.oninput = () => box.setCustomValidity("");
  box.onchange = () => {
    if (!box.value.trim()) return;
    const node = nodeNamed(box.value);
    box.setCustomValidity(node === undefined ? "No node has such a name." : "");
    if (!box.reportValidity()) return;
    choose("node", node);
    centreOn(node);
  };
}

function start() {
  const changeList = (tab) => {
    state.tab = tab;
    showList();
    writeAddress();
  };
  const followAddress = () => {
    readAddress();
    refresh();
    if (state.chosen?.[0] === "node") centreOn(state.chosen[1]);
  };
  for (const { id } of menus) $(id).onchange = () => goTo(id, $(id).value, state.chosen);
  for (const tab of tabs) tab.onclick = () => changeList(tab.dataset.tab);
  $("filter").oninput = () => changeList(state.tab);
  addEventListener("hashchange", followAddress);
  wireMap(choose);
  wireFinder();
  followAddress();
}
