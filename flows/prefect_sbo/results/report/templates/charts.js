// The charts to explore. Each shows the simulations that match the table's filters.
"use strict";

const INK = "#0f172a", MUTED = "#55657b", RULE = "#b6c2d1", GRID = "#e8edf3";
const ORANGE = "#d97706", GREEN = "#0f8a6a", RED = "#d23c3c";
const MAX_DOTS = 1000, MAX_LINES = 300, AXIS_WIDTH = 48, TYPING_PAUSE = 200;

const [objective] = withRole("objective"), controls = withRole("control");
const free = controls.filter((column) => !column.fixed);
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
  const rows = table.matching(), isAll = rows.length <= most, kept = most / 10;
  byId(note).textContent = isAll ? "" :
    `Of ${written(rows.length)} simulations, the best ${kept} and a sample of ${most - kept} are drawn.`;
  if (isAll) return rows;
  const best = rows.filter((row) => ranks.has(row)).sort((a, b) => ranks.get(a) - ranks.get(b));
  const leaders = new Set(best.slice(0, kept)), others = rows.filter((row) => !leaders.has(row));
  const count = most - leaders.size;
  // A fixed stride could fall in step with the realizations, so each pick is shifted in its stretch.
  const edge = (at) => Math.floor((at * others.length) / count);
  const pick = (at) => edge(at) + Math.floor(((at * 0.618034) % 1) * (edge(at + 1) - edge(at)));
  return [...Array.from({ length: count }, (_, at) => others[pick(at)]), ...leaders];
}

function axis(title, more) {
  const text = cut(title, 50);
  return { title: { text, standoff: 8 }, automargin: true, gridcolor: GRID, zeroline: false, exponentformat: "SI", ...more };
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
  const config = { responsive: true, displaylogo: false, showTips: false, modeBarButtons: [["toImage", "resetScale2d"]] };
  Plotly.react(id, traces, { ...common, ...layout }, { ...config, ...(byMouse || { displayModeBar: false }) });
}

function choice(id, titles, chosen, onChange) {
  byId(id).replaceChildren(...titles.map((title, at) => new Option(title, at)));
  byId(id).value = chosen;
  byId(id).onchange = onChange;
}

const plotted = [...free, objective, ...withRole("output")];
function drawCycles() {
  const column = plotted[byId("cycles-column").value], [cycle] = withRole("cycle");
  const known = sample(MAX_DOTS, "cycles-note").filter((row) => column.values[row] !== null);
  const traces = graded(known).map(([grade, rows]) => ({
    name: grade.name, mode: "markers", hoverinfo: "text",
    marker: { color: grade.colour, size: 7, symbol: grade.colour === RED ? "x-thin-open" : "circle" },
    x: rows.map((row) => cycle.values[row]),
    y: rows.map((row) => column.values[row]),
    text: rows.map((row) => described(row, [column])),
  }));
  const last = cycle.values.reduce((most, each) => Math.max(most, each), study.cycles.at(-1) ?? 1);
  const guide = (name, x, y, line) => traces.push({ name, x, y, line, mode: "lines", hoverinfo: "skip" });
  if (column.best) guide("best so far", study.cycles, column.best, { color: INK, width: 1.5, shape: "hv" });
  if ("plan" in column) guide("your plan", [0, last], [column.plan, column.plan], { color: ORANGE, width: 1.5, dash: "dash" });
  draw("cycles-chart", traces, {
    xaxis: axis("cycle", last < 8 && { dtick: 1 }),
    yaxis: axis(column.title, { type: column.log ? "log" : "linear" }),
  });
}

// A column's values as heights from 0 to 1. Earlier runs may lie outside a control's bounds.
function scaleOf(column) {
  const known = [...(column.range ?? []), ...column.values].filter((value) => value !== null);
  const [low, high] = [Math.min, Math.max].map((end) => known.reduce((a, b) => end(a, b), known[0] ?? 0));
  const [to, from] = column.log && low > 0 ? [Math.log, Math.exp] : [Number, Number];
  const span = to(high) - to(low) || 1;
  const digits = Math.min(Math.max(3 + Math.ceil(Math.log10(Math.max(-low, high) / (high - low || 1))), 3), 15);
  return {
    height: (value) => (value === null || value === undefined ? null : (to(value) - to(low)) / span),
    value: (height) => Number(from(to(low) + height * span).toPrecision(digits)),
    low, high, digits,
  };
}

function short(value, digits) {
  const units = [[1e9, "G"], [1e6, "M"], [1e3, "k"]];
  const [factor, suffix] = units.find(([least]) => Math.abs(value) >= least) ?? [1, ""];
  return written(Number((value / factor).toPrecision(digits))) + suffix;
}

const axesPerPage = Math.max(Math.floor(byId("parallel-chart").clientWidth / AXIS_WIDTH) - 2, 2);
const pageLength = Math.ceil(free.length / Math.ceil(free.length / axesPerPage));
const pages = [];
for (let at = 0; at < free.length; at += pageLength) pages.push(free.slice(at, at + pageLength));
const parallelColumns = () => [...(pages[byId("parallel-page").value] ?? []), objective];

function lineOf(row) {
  return parallelColumns().map((column) => (column.scale ??= scaleOf(column)).height(column.values[row]));
}

function drawParallel() {
  const columns = parallelColumns(), places = columns.map((_, at) => at);
  const scales = columns.map((column) => (column.scale ??= scaleOf(column)));
  const traces = graded(sample(MAX_LINES, "parallel-note")).map(([grade, rows]) => ({
    name: grade.name, mode: "lines", hoverinfo: "text", opacity: 0.7,
    line: { color: grade.colour, width: 1, simplify: false },
    x: rows.flatMap(() => [...places, null]),
    y: rows.flatMap((row) => [...lineOf(row), null]),
    text: rows.flatMap((row) => [...columns.map((column) => described(row, [column])), ""]),
    customdata: rows.flatMap((row) => [...columns.map(() => row), null]),
  }));
  for (const [key, name, line] of [["plan", "your plan", { color: ORANGE, dash: "dash" }], ["answer", "answer", { color: GREEN }]]) {
    const y = columns.map((column, at) => scales[at].height(column[key]));
    if (key in columns[0]) traces.push({ name, x: places, y, mode: "lines+markers", hoverinfo: "skip", line: { width: 2.5, ...line } });
  }
  traces.push({ x: places, y: [], mode: "lines", line: { color: INK, width: 2.5 }, hoverinfo: "skip", showlegend: false });
  const end = (x, y, value) => ({ x, y, text: short(value, scales[x].digits - 1), showarrow: false, yshift: y ? 10 : -10, font: { size: 11 } });
  const chart = byId("parallel-chart"), isNew = !chart.data;
  draw(chart, traces, {
    xaxis: { tickvals: places, ticktext: columns.map((column) => cut(column.name ?? column.title, 18)), range: [-0.4, places.length - 0.6], automargin: true, showgrid: false, zeroline: false, fixedrange: !byMouse },
    yaxis: { visible: false, range: [-0.08, 1.08] },
    margin: { t: 30, r: 4, b: 30, l: 4 },
    shapes: places.map((x) => ({ type: "line", x0: x, x1: x, y0: 0, y1: 1, line: { color: MUTED, width: 1 } })),
    annotations: places.flatMap((x) => [end(x, 0, scales[x].low), end(x, 1, scales[x].high)]),
    dragmode: byMouse && "select",
    selectdirection: "d",
    selections: [],
  });
  if (isNew) listenToParallel(chart);
}

function listenToParallel(chart) {
  const trace = (y) => Plotly.restyle(chart, { y: [y] }, chart.data.length - 1);
  chart.on("plotly_hover", ({ points: [point] }) => trace(lineOf(point.customdata)));
  chart.on("plotly_unhover", () => trace([]));
  chart.on("plotly_selected", (selection) => {
    if (!selection?.range) return;
    const { x, y } = selection.range, heights = [Math.min(...y), Math.max(...y)];
    const isBoxed = (at) => at === Math.round(mean(x)) || (Math.min(...x) <= at && at <= Math.max(...x));
    const boxed = parallelColumns().filter((_, at) => isBoxed(at));
    table.narrow(boxed.map((column) => [column, heights.map(column.scale.value)]));
  });
}

function drawSurface() {
  const [across, up] = ["surface-x", "surface-y"].map((id) => Number(byId(id).value));
  const [x, y] = [across, up].map((at) => study.surrogate.axes[at]);
  const pair = study.surrogate.pairs[across < up ? `${across} ${up}` : `${up} ${across}`];
  const cell = (i, j) => (across < up ? i * y.grid.length + j : j * x.grid.length + i);
  const grid = (value) => y.grid.map((_, j) => x.grid.map((_, i) => value(cell(i, j))));
  const columnsOf = (each) => each.controls.map((at) => controls[at]);
  const along = (each, value) => mean(columnsOf(each).map(value));
  const infeasible = new Set(pair.infeasible), rows = sample(MAX_LINES, "surface-note");
  const onGrid = { type: "contour", x: x.grid, y: y.grid, showlegend: false, hoverinfo: "skip" };
  const traces = [{
    ...onGrid, z: grid((at) => pair.objective[at]), ncontours: 16, line: { width: 0.5, color: "#fff" },
    colorscale: [[0, "#f4f7fb"], [0.6, "#a9c5f2"], [1, "#3b76dc"]], reversescale: study.sign < 0,
    colorbar: { title: { text: cut(objective.title, 40), side: "right" }, thickness: 10, outlinewidth: 0, exponentformat: "SI" },
  }];
  if (infeasible.size) {
    traces.push({
      ...onGrid, z: grid((at) => Number(infeasible.has(at))), name: "not feasible", showlegend: true,
      contours: { type: "constraint", operation: "<", value: 0.5 }, fillcolor: "rgba(85,101,123,0.45)", line: { color: MUTED, width: 1 },
    });
  }
  const dots = (name, chosen, marker) => traces.push({
    name, marker, mode: "markers", hoverinfo: "text",
    x: chosen.map((row) => along(x, (column) => column.values[row])),
    y: chosen.map((row) => along(y, (column) => column.values[row])),
    text: chosen.map((row) => described(row, [x, y].map(columnsOf).filter((each) => each.length === 1).flat())),
  });
  dots("simulations", rows.filter((row) => ranks.has(row)), { color: INK, size: 4, opacity: 0.6 });
  dots("failed", rows.filter((row) => !ranks.has(row)), { color: RED, size: 7, symbol: "x-thin-open" });
  for (const [key, name, color] of [["plan", "your plan", ORANGE], ["answer", "answer", GREEN]]) {
    if (!(key in controls[0])) continue;
    const [atX, atY] = [x, y].map((each) => [along(each, (column) => column[key])]);
    traces.push({ name, x: atX, y: atY, mode: "markers", hoverinfo: "skip", cliponaxis: false, marker: { color, size: 14, symbol: "circle-open", line: { width: 3 } } });
  }
  const [xaxis, yaxis] = [x, y].map((each) => {
    const { log } = columnsOf(each)[0], ends = [each.grid[0], each.grid.at(-1)];
    return axis(each.title, { type: log ? "log" : "linear", range: log ? ends.map(Math.log10) : ends });
  });
  draw("surface-chart", traces, { xaxis, yaxis });
}

const charts = [drawCycles, drawParallel];
choice("cycles-column", plotted.map((column) => column.title), 0, drawCycles);
choice("parallel-page", pages.map((page) => `${page[0].name} to ${page.at(-1).name}`), 0, drawParallel);
byId("parallel-page").parentElement.hidden = pages.length < 2;
if (study.surrogate) {
  const titles = study.surrogate.axes.map((each) => each.title), chosen = [0, 1];
  ["surface-x", "surface-y"].forEach((id, side, ids) => choice(id, titles, side, () => {
    const picked = Number(byId(id).value);
    // Picking the other axis's control swaps the two.
    if (picked === chosen[1 - side]) byId(ids[1 - side]).value = chosen[1 - side] = chosen[side];
    chosen[side] = picked;
    drawSurface();
  }));
  charts.push(drawSurface);
}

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
