// A control, or an output, by cycle.
"use strict";

const MAX_DOTS = 1000;
const plotted = [...free, objective, ...withRole("output")];
function drawCycles() {
  const column = plotted[byId("cycles-column").value],
    [cycle] = withRole("cycle");
  const known = sample(MAX_DOTS, "cycles-note").filter((row) => column.values[row] !== null);
  const traces = graded(known).map(([grade, rows]) => ({
    name: grade.name,
    mode: "markers",
    hoverinfo: "text",
    marker: {
      color: grade.colour,
      size: 7,
      symbol: grade.colour === RED ? "x-thin-open" : "circle",
    },
    x: rows.map((row) => cycle.values[row]),
    y: rows.map((row) => column.values[row]),
    text: rows.map((row) => described(row, [column])),
  }));
  const last = cycle.values.reduce((most, each) => Math.max(most, each), study.cycles.at(-1) ?? 1);
  const guide = (name, x, y, line) =>
    traces.push({ name, x, y, line, mode: "lines", hoverinfo: "skip" });
  if (column.best)
    guide("best so far", study.cycles, column.best, { color: INK, width: 1.5, shape: "hv" });
  if ("plan" in column)
    guide("your plan", [0, last], [column.plan, column.plan], {
      color: ORANGE,
      width: 1.5,
      dash: "dash",
    });
  draw("cycles-chart", traces, {
    xaxis: axis("cycle", last < 8 && { dtick: 1 }),
    yaxis: axis(column.title, { type: column.log ? "log" : "linear" }),
  });
}

choice(
  "cycles-column",
  plotted.map((column) => column.title),
  0,
  drawCycles,
);
charts.push(drawCycles);
