// The table of simulations, and the filters that it shares with the charts.
// A row is an index into each column's values. Users' text is only ever set as text.
"use strict";

const study = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const withRole = (role) => study.columns.filter((column) => column.role === role);
const everyRow = study.columns[0].values.map((_, row) => row);

const numbers = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 15 });
function written(value) {
  if (typeof value !== "number") return value ?? "";
  const size = Math.abs(value);
  return size && (size < 1e-4 || size >= 1e15) ? value.toExponential() : numbers.format(value);
}

const table = (() => {
  const PAGE = 15;
  const PRINTED_WIDTH = 1000;
  const FACTORS = { k: "e3", K: "e3", M: "e6", G: "e9" };
  const COMPARISONS = {
    "<=": (value, limit) => value <= limit,
    ">=": (value, limit) => value >= limit,
    "<": (value, limit) => value < limit,
    ">": (value, limit) => value > limit,
    "=": (value, limit) => value === limit,
  };
  const listeners = [];
  let matching = everyRow;
  let sorted = everyRow;
  let first = 0;
  let order = null;

  // A comma marks thousands, as in the table. So 1,5 is no number, rather than 15.
  function parsed(text) {
    const plain = text
      .trim()
      .replace("−", "-")
      .replace(/(?<=[1-9]\d*),(?=\d{3}(?!\d))/g, "");
    return plain ? Number(plain.replace(/\s*([kKMG])$/, (_, suffix) => FACTORS[suffix])) : NaN;
  }

  // What a column's filter asks of a value, or null if that cannot be told.
  function testOf(column) {
    const text = column.filter.value.trim();
    if (column.isText) return (value) => value.toLowerCase().includes(text.toLowerCase());
    const ends = text.split(/\.\.|to/).map(parsed);
    if (ends.length === 2 && !ends.some(Number.isNaN)) {
      return (value) => value !== null && Math.min(...ends) <= value && value <= Math.max(...ends);
    }
    const [, sign = "=", rest] = text.match(/^(<=|>=|<|>|=)?(.*)$/);
    const limit = parsed(rest);
    return Number.isNaN(limit)
      ? null
      : (value) => value !== null && COMPARISONS[sign](value, limit);
  }

  function filter() {
    const terms = [];
    matching = everyRow;
    for (const column of study.columns) {
      const text = column.filter.value.trim();
      const test = text && testOf(column);
      column.filter.setAttribute("aria-invalid", test === null);
      if (test) matching = matching.filter((row) => test(column.values[row]));
      if (text) terms.push(`${column.title} ${text}${test ? "" : " (not understood, so ignored)"}`);
    }
    const count = `${written(matching.length)} of ${written(everyRow.length)} simulations`;
    byId("matching").textContent = terms.length ? `${count}: ${terms.join("; ")}` : count;
    byId("clear").disabled = !terms.length;
    sort();
    listeners.forEach((listener) => listener());
  }

  function sort() {
    sorted = [...matching];
    if (order) {
      const {
        column: { values, isText },
        sign,
      } = order;
      const isEmpty = (row) => values[row] === null || values[row] === "";
      const compare = isText ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b;
      sorted.sort((a, b) => isEmpty(a) - isEmpty(b) || sign * compare(values[a], values[b]));
    }
    for (const column of study.columns) {
      const way = order?.sign > 0 ? "ascending" : "descending";
      column.heading.setAttribute("aria-sort", order?.column === column ? way : "none");
    }
    show(0);
  }

  function show(from) {
    const body = byId("table").tBodies[0];
    const rows = sorted.slice(from, from + PAGE);
    first = from;
    body.replaceChildren();
    for (const row of rows) {
      const line = body.insertRow();
      for (const column of study.columns) {
        const cell = line.insertCell();
        cell.textContent = written(column.values[row]);
        cell.className = column.heading.className;
      }
    }
    const span = `${written(first + 1)} to ${written(first + rows.length)}`;
    byId("rows").textContent = rows.length
      ? `Rows ${span} of ${written(sorted.length)}`
      : "No rows";
    byId("previous").disabled = first === 0;
    byId("next").disabled = first + PAGE >= sorted.length;
    byId("table").style.setProperty("--fit", Math.min(PRINTED_WIDTH / body.offsetWidth, 1));
  }

  const head = byId("table").tHead;
  const titles = head.insertRow();
  const filters = head.insertRow();
  filters.className = "on-screen";
  for (const column of study.columns) {
    column.isText = column.values.some((value) => typeof value === "string");
    column.heading = titles.appendChild(document.createElement("th"));
    column.heading.className = column.isText ? "" : "number";
    const button = column.heading.appendChild(document.createElement("button"));
    button.textContent = column.title;
    button.onclick = () => {
      const firstSign = column.role === "objective" ? -study.sign : 1;
      order = { column, sign: order?.column === column ? -order.sign : firstSign };
      sort();
    };
    column.filter = filters.insertCell().appendChild(document.createElement("input"));
    column.filter.setAttribute("aria-label", `Filter ${column.title}`);
    column.filter.placeholder = "filter";
    column.filter.oninput = filter;
  }
  byId("previous").onclick = () => show(first - PAGE);
  byId("next").onclick = () => show(first + PAGE);
  byId("clear").onclick = () => {
    study.columns.forEach((column) => (column.filter.value = ""));
    filter();
  };
  filter();

  return {
    matching: () => matching,
    onFilter: (listener) => listeners.push(listener),
    narrow(ranges) {
      for (const [column, ends] of ranges) column.filter.value = ends.join(" to ");
      filter();
    },
  };
})();
