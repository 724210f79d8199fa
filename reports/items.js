// A design's items: what is ordered, in service and retired at each link, node and group.

const { items } = data;
const nounOfKind = new Map(items.nouns);

const itemsAt = (noun, name) => indices(items.kind).filter((item) => items.at[item] === name && nounOfKind.get(items.kind[item]) === noun);

// A row is a period's position and an item. Only those in which something is ordered, in service or retired are kept.
function itemRows(periods, chosen) {
  const rows = periods.flatMap((t) => chosen.map((item) => [t, item]));
  return rows.filter(([t, item]) => items.ordered[t][item] || items.in_service[t][item] || items.retired[t][item]);
}

// With `hasSites` it names each row's site, and not its period.
function itemTable(rows, hasSites) {
  if (!rows.length && !hasSites) return "";
  const site = (item) => [nounOfKind.get(items.kind[item]), items.at[item]];
  const numbers = Object.entries({ ordered: items.ordered, "in service": items.in_service, retired: items.retired, spend: items.spend });
  const columns = [
    hasSites ? words("at", ([, item]) => siteName(...site(item))) : words("period", ([t]) => data.periods[t]),
    words("item", ([, item]) => items.kind[item]),
    ...numbers.filter(([, values]) => rows.some(([t, item]) => values[t][item])).map(([title, values]) => figure(title, ([t, item]) => values[t][item])),
  ];
  return table(columns, rows, ([t, item]) => goTo("period", t, chosenSite(...site(item))));
}

// For the panel of a link or a node: its items in all periods.
const ownItemTable = (noun, name) => itemTable(itemRows(indices(data.periods), itemsAt(noun, name)), false);
