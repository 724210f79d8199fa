// Costs, and the course of the search

const PARTS = { opening: "#5b3fc4", keeping: "#a996ec", modules: "#3b7dbd", items: "#1d4f7c", rent: "#8fbbe3", penalty: "#bf3545", unit: "#4db3a4", load: "#e6bb3f" };

function showCosts() {
  const parts = Object.keys(PARTS).filter((part) => data.costs.some((row) => row[part]));
  const total = (row) => sum(parts.map((part) => row[part]));
  const largest = Math.max(...data.costs.map(total)) || 1;
  const bar = (row) => meter("meter wide", parts.map((part) => [row[part] / largest, `background:${PARTS[part]}`]));
  const columns = [
    words("period", (row) => row.period),
    ...parts.map((part) => figure(swatch(part, `color:${PARTS[part]}`), (row) => row[part])),
    figure("total", total),
    ...(data.valuation ? [figure("present value", (row) => row.present_value)] : []),
    figure("", total, bar),
  ];
  const { measure, cost, total: objective } = data.risk;
  const sums = parts.map((part) => `${part} ${amount(data.parts[part])}`);
  if (measure !== "expected") sums.push(`risk (${measure}) ${amount(cost)}`);
  $("costs").append(
    data.valuation ? note("Each period's figures are in its own money.") : "",
    table(columns, data.costs),
    note(`In all ${amount(objective)}${data.valuation && ` as a ${data.valuation}`}${sums.length ? ": " : ""}${sums.join(" + ")}.`),
    parts.includes("penalty") ? note("A penalty counts in the objective, but is no money: no budget counts it.") : "",
  );
  if (data.scenarios.length > 1 && data.scenarios.some((row) => row.operating_cost)) {
    const byScenario = [
      words("scenario", (row) => row.scenario),
      figure("probability", (row) => row.probability, (row) => percent(row.probability)),
      figure(data.valuation ? "operating cost (present value)" : "operating cost", (row) => row.operating_cost),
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

if ($("costs")) showCosts();
if ($("progress")) showProgress();
