// What the charts share. Each shows the simulations that match the table's filters.
"use strict";

const INK = "#0f172a";
const MUTED = "#55657b";
const RULE = "#b6c2d1";
const GRID = "#e8edf3";
const ORANGE = "#d97706";
const GREEN = "#0f8a6a";
const RED = "#d23c3c";
const TYPING_PAUSE = 200;

const [objective] = withRole("objective");
const controls = withRole("control");
const free = controls.filter((column) => !column.fixed);
const cases = [
  { key: "plan", name: "your plan", color: ORANGE },
  { key: "answer", name: "answer", color: GREEN },
].filter(({ key }) => key in controls[0]);
const byMouse = !matchMedia("(pointer: coarse)").matches; // a finger that drags means to scroll

// Plotly reads some HTML in every label.
const asText = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const cut = (text, most) => asText(text.length > most ? `${text.slice(0, most - 1)}…` : text);
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

const ranks = new Map(
  everyRow
    .filter((row) => objective.values[row] !== null)
    .sort((a, b) => study.sign * (objective.values[b] - objective.values[a]))
    .map((row, rank) => [row, rank]),
);
const GRADES = [
  { name: "worse half", colour: "#c3cedd", has: (share) => share >= 0.5 },
  { name: "better half", colour: "#6d9be8", has: (share) => share >= 0.1 && share < 0.5 },
  { name: "failed", colour: RED, has: Number.isNaN },
  { name: "best tenth", colour: "#123a80", has: (share) => share < 0.1 },
];
const graded = (rows) =>
  GRADES.map((grade) => [grade, rows.filter((row) => grade.has(ranks.get(row) / ranks.size))]);

const facts = ["cycle", "realization", "simulator"].flatMap(withRole);
function described(row, columns) {
  const line = (column) => `${cut(column.title, 40)}: ${cut(written(column.values[row]), 40)}`;
  const result = ranks.has(row) ? line(objective) : "Failed";
  const others = [...facts, ...columns.filter((column) => column !== objective)].map(line);
  return [`<b>Simulation ${study.columns[0].values[row]}</b>`, result, ...others].join("<br>");
}

// Thousands of marks hide each other and slow the page. The best few are always drawn.
function sample(most, note) {
  const [status] = withRole("status");
  const rows = table.matching().filter((row) => status.values[row] !== "set aside");
  const kept = most / 10;
  byId(note).textContent = "";
  if (rows.length <= most) return rows;
  const drawn = `the best ${kept} and a sample of ${most - kept} others`;
  byId(note).textContent = `Of ${written(rows.length)} simulations, it shows ${drawn}.`;
  const best = rows.filter((row) => ranks.has(row)).sort((a, b) => ranks.get(a) - ranks.get(b));
  const leaders = new Set(best.slice(0, kept));
  const others = rows.filter((row) => !leaders.has(row));
  const count = most - leaders.size;
  // A fixed stride could fall in step with the realizations, so each pick is shifted.
  const edge = (at) => Math.floor((at * others.length) / count);
  const pick = (at) => edge(at) + Math.floor(((at * 0.618034) % 1) * (edge(at + 1) - edge(at)));
  return [...Array.from({ length: count }, (_, at) => others[pick(at)]), ...leaders];
}

function axis(title, more) {
  const text = cut(title, 50);
  return {
    title: { text, standoff: 8 },
    automargin: true,
    gridcolor: GRID,
    zeroline: false,
    exponentformat: "SI",
    minorloglabels: "complete",
    ...more,
  };
}

function draw(id, traces, layout) {
  const common = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: MUTED },
    margin: { t: 30, r: 12, b: 40, l: 40 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    showlegend: true,
    hovermode: "closest",
    hoverlabel: { bgcolor: "#fff", bordercolor: RULE, font: { color: INK }, align: "left" },
    dragmode: byMouse && "zoom",
  };
  const config = {
    responsive: true,
    displaylogo: false,
    showTips: false,
    modeBarButtons: [["toImage", "resetScale2d"]],
  };
  Plotly.react(
    id,
    traces,
    { ...common, ...layout },
    { ...config, ...(byMouse || { displayModeBar: false }) },
  );
}

function choice(id, titles, chosen, onChange) {
  byId(id).replaceChildren(...titles.map((title, at) => new Option(title, at)));
  byId(id).value = chosen;
  byId(id).onchange = onChange;
}

const charts = [];

// One chart at a time, so that the page answers meanwhile. A printer must not get stale ones.
const stale = new Set();
let pause;
function drawStale() {
  const [chart] = stale;
  if (stale.delete(chart)) chart();
  if (stale.size) pause = setTimeout(drawStale);
  else document.body.dataset.ready = "true";
}
function redraw(delay) {
  delete document.body.dataset.ready;
  charts.forEach((chart) => stale.add(chart));
  clearTimeout(pause);
  pause = setTimeout(drawStale, delay);
}
addEventListener("load", () => redraw(0));
addEventListener("beforeprint", () => stale.forEach((chart) => stale.delete(chart) && chart()));
table.onFilter(() => redraw(TYPING_PAUSE));
