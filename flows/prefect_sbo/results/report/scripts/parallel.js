// Parallel coordinates, drawn as plain lines. Plotly's own need WebGL, and name no line.
"use strict";

const MAX_LINES = 300;
const AXIS_WIDTH = 48;

// A column's values as heights from 0 to 1. Old runs and the plan may lie out of bounds.
function scaleOf(column) {
  const known = [...(column.range ?? []), column.plan, ...column.values].filter(Number.isFinite);
  const [low, high] = [Math.min, Math.max].map((end) =>
    known.reduce((a, b) => end(a, b), known[0] ?? 0),
  );
  const [to, from] = column.log && low > 0 ? [Math.log, Math.exp] : [Number, Number];
  const span = to(high) - to(low) || 1;
  const shared = Math.round(Math.log10(Math.max(-low, high) / (high - low || 1)));
  const digits = Math.min(4 + Math.max(shared, 0), 15); // four that differ along the axis
  return {
    height: (value) => (typeof value === "number" ? (to(value) - to(low)) / span : null),
    value: (height) => Number(from(to(low) + height * span).toPrecision(digits)),
    low,
    high,
    digits,
  };
}

function short(value, digits) {
  const units = [
    [1e9, "G"],
    [1e6, "M"],
    [1e3, "k"],
  ];
  const [factor, suffix] = units.find(([least]) => Math.abs(value) >= least) ?? [1, ""];
  return written(Number((value / factor).toPrecision(digits))) + suffix;
}

const axesPerPage = Math.max(Math.floor(byId("parallel-chart").clientWidth / AXIS_WIDTH) - 2, 2);
const pageLength = Math.ceil(free.length / Math.ceil(free.length / axesPerPage));
const pages = [];
for (let at = 0; at < free.length; at += pageLength) pages.push(free.slice(at, at + pageLength));
const parallelColumns = () => [...(pages[byId("parallel-page").value] ?? []), objective];

const lineOf = (row) => parallelColumns().map((column) => column.scale.height(column.values[row]));

function drawParallel() {
  const columns = parallelColumns();
  const places = columns.map((_, at) => at);
  const scales = columns.map((column) => (column.scale ??= scaleOf(column)));
  const traces = graded(sample(MAX_LINES, "parallel-note")).map(([grade, rows]) => ({
    name: grade.name,
    mode: "lines",
    hoverinfo: "text",
    opacity: 0.7,
    line: { color: grade.colour, width: 1, simplify: false },
    x: rows.flatMap(() => [...places, null]),
    y: rows.flatMap((row) => [...lineOf(row), null]),
    text: rows.flatMap((row) => [...columns.map((column) => described(row, [column])), ""]),
    customdata: rows.flatMap((row) => [...columns.map(() => row), null]),
  }));
  for (const { key, name, color } of cases) {
    const y = columns.map((column) => column.scale.height(column[key]));
    const line = { color, width: 2.5 };
    traces.push({ name, x: places, y, line, mode: "lines+markers", hoverinfo: "skip" });
  }
  traces.push({
    x: places,
    y: [],
    mode: "lines",
    line: { color: INK, width: 2.5 },
    hoverinfo: "skip",
    showlegend: false,
  });
  const end = (x, y, value) => ({
    x,
    y,
    text: short(value, scales[x].digits),
    showarrow: false,
    yshift: y ? 10 : -10,
    font: { size: 11 },
  });
  const chart = byId("parallel-chart");
  const isNew = !chart.data;
  draw(chart, traces, {
    xaxis: {
      tickvals: places,
      ticktext: columns.map((column) => cut(column.name, 18)),
      range: [-0.4, places.length - 0.6],
      ticklabeloverflow: "allow",
      automargin: true,
      showgrid: false,
      zeroline: false,
      fixedrange: !byMouse,
    },
    yaxis: { visible: false, range: [-0.08, 1.08] },
    margin: { t: 30, r: 4, b: 30, l: 4 },
    shapes: places.map((x) => ({
      type: "line",
      x0: x,
      x1: x,
      y0: 0,
      y1: 1,
      line: { color: MUTED, width: 1 },
    })),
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
    const { x, y } = selection.range;
    const heights = [Math.min(...y), Math.max(...y)];
    const isBoxed = (at) =>
      at === Math.round(mean(x)) || (Math.min(...x) <= at && at <= Math.max(...x));
    const boxed = parallelColumns().filter((_, at) => isBoxed(at));
    table.narrow(boxed.map((column) => [column, heights.map(column.scale.value)]));
  });
}

choice(
  "parallel-page",
  pages.map((page) => `${page[0].name} to ${page.at(-1).name}`),
  0,
  drawParallel,
);
byId("parallel-page").parentElement.hidden = pages.length < 2;
charts.push(drawParallel);
