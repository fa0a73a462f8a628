// The surrogate over two controls, from grids that were worked out for every pair.
"use strict";

const MAX_SURFACE_DOTS = 300;

function drawSurface() {
  const [across, up] = ["surface-x", "surface-y"].map((id) => Number(byId(id).value));
  const [x, y] = [across, up].map((at) => study.surrogate.axes[at]);
  const pair = study.surrogate.pairs[across < up ? `${across} ${up}` : `${up} ${across}`];
  const cell = (i, j) => (across < up ? i * y.grid.length + j : j * x.grid.length + i);
  const grid = (value) => y.grid.map((_, j) => x.grid.map((_, i) => value(cell(i, j))));
  const columnsOf = (each) => each.controls.map((at) => controls[at]);
  const along = (each, value) => mean(columnsOf(each).map(value));
  const infeasible = new Set(pair.infeasible);
  const rows = sample(MAX_SURFACE_DOTS, "surface-note");
  const onGrid = { type: "contour", x: x.grid, y: y.grid, showlegend: false, hoverinfo: "skip" };
  const traces = [
    {
      ...onGrid,
      z: grid((at) => pair.objective[at]),
      ncontours: 16,
      line: { width: 0.5, color: "#fff" },
      colorscale: [
        [0, "#f4f7fb"],
        [0.6, "#a9c5f2"],
        [1, "#3b76dc"],
      ],
      reversescale: study.sign < 0,
      colorbar: {
        title: { text: cut(objective.title, 40), side: "right" },
        thickness: 10,
        outlinewidth: 0,
        exponentformat: "SI",
      },
    },
  ];
  if (infeasible.size) {
    traces.push({
      ...onGrid,
      z: grid((at) => Number(infeasible.has(at))),
      name: "not feasible",
      showlegend: true,
      contours: { type: "constraint", operation: "<", value: 0.5 },
      fillcolor: "rgba(85,101,123,0.45)",
      line: { color: MUTED, width: 1 },
    });
  }
  const dots = (name, chosen, marker) =>
    traces.push({
      name,
      marker,
      mode: "markers",
      hoverinfo: "text",
      cliponaxis: false,
      x: chosen.map((row) => along(x, (column) => column.values[row])),
      y: chosen.map((row) => along(y, (column) => column.values[row])),
      text: chosen.map((row) =>
        described(
          row,
          [x, y]
            .map(columnsOf)
            .filter((each) => each.length === 1)
            .flat(),
        ),
      ),
    });
  dots(
    "simulations",
    rows.filter((row) => ranks.has(row)),
    { color: INK, size: 4, opacity: 0.6 },
  );
  dots(
    "failed",
    rows.filter((row) => !ranks.has(row)),
    { color: RED, size: 7, symbol: "x-thin-open" },
  );
  for (const { key, name, color } of cases) {
    const [atX, atY] = [x, y].map((each) => [along(each, (column) => column[key])]);
    traces.push({
      name,
      x: atX,
      y: atY,
      mode: "markers",
      hoverinfo: "skip",
      cliponaxis: false,
      marker: { color, size: 14, symbol: "circle-open", line: { width: 3 } },
    });
  }
  const [xaxis, yaxis] = [x, y].map((each) => {
    const { log } = columnsOf(each)[0];
    const ends = [each.grid[0], each.grid.at(-1)];
    return axis(each.title, {
      type: log ? "log" : "linear",
      range: log ? ends.map(Math.log10) : ends,
    });
  });
  draw("surface-chart", traces, { xaxis, yaxis });
}

if (study.surrogate) {
  const titles = study.surrogate.axes.map((each) => each.title);
  const chosen = [0, 1];
  ["surface-x", "surface-y"].forEach((id, side, ids) =>
    choice(id, titles, side, () => {
      const picked = Number(byId(id).value);
      // Picking the other axis's control swaps the two.
      if (picked === chosen[1 - side]) byId(ids[1 - side]).value = chosen[1 - side] = chosen[side];
      chosen[side] = picked;
      drawSurface();
    }),
  );
  charts.push(drawSurface);
}
