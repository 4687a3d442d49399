// The report's map and table. The user's text only ever goes in through textContent.
"use strict";
const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const FIRST_ROWS = 20;
const OLDEST = 110;
const everyArea = data.ids.map((_, area) => area);
const state = { chosen: null, zoom: 1, sort: "name", descending: false, all: false };

const choice = (name) => $("switches").elements[name].value;
const sex = () => data.sexes[choice("sex")];
const layer = () => sex().layers[choice("layer")];
const number = (value, places = 1) =>
  value === null ? "–" : value.toLocaleString("en", { minimumFractionDigits: places, maximumFractionDigits: places });

function element(tag, parent, text) {
  const drawn = ["svg", "path", "rect"].includes(tag);
  const made = drawn ? document.createElementNS($("map").namespaceURI, tag) : document.createElement(tag);
  if (text !== undefined) made.textContent = text;
  return parent.appendChild(made);
}

function record(area, who = sex(), how = layer()) {
  return {
    area,
    name: data.names[area],
    id: data.ids[area],
    estimate: how.estimate[area],
    lci: how.lci[area],
    uci: how.uci[area],
    deaths: who.deaths[area],
    people: who.people[area],
    flag: how.flags[how.flag[area]],
  };
}

function interval(row) {
  if (row.estimate === null) return "No estimate";
  return `${number(row.estimate)} years (${data.level} interval ${number(row.lci)} to ${number(row.uci)})`;
}

// The map.

const paths = everyArea.map((area) => {
  const path = element("path", $("areas"));
  path.dataset.area = area;
  return path;
});
$("areas").style.strokeWidth = Math.min(0.8, 12 / Math.sqrt(paths.length));

function drawShapes() {
  const shapes = data.shapes[choice("shape")].paths;
  paths.forEach((path, area) => path.setAttribute("d", shapes[area]));
}

function drawView() {
  const [width, height] = data.shapes[choice("shape")].size;
  const box = state.chosen === null ? { x: 0, y: 0, width, height } : paths[state.chosen].getBBox();
  const [w, h] = [width / state.zoom, height / state.zoom];
  const x = Math.min(Math.max(box.x + (box.width - w) / 2, 0), width - w);
  const y = Math.min(Math.max(box.y + (box.height - h) / 2, 0), height - h);
  $("map").setAttribute("viewBox", `${x} ${y} ${w} ${h}`);
  // Hatching keeps its size on the screen.
  const unit = Math.max(w / $("map").clientWidth, h / $("map").clientHeight);
  if (!Number.isFinite(unit)) return;
  for (const id of ["missing", "flagged"]) $(id).setAttribute("patternTransform", `scale(${unit})`);
}

function drawColours() {
  const { breaks, colors, labels } = sex();
  const rows = everyArea.map((area) => record(area));
  for (const { area, estimate } of rows) {
    const fill = estimate === null ? "url(#missing)" : colors[breaks.filter((bound) => bound < estimate).length];
    paths[area].setAttribute("fill", fill ?? "#8a9197");
  }
  const dotted = rows.filter((row) => row.estimate !== null && row.flag !== "ok");
  $("dots").setAttribute("d", dotted.map((row) => paths[row.area].getAttribute("d")).join(""));

  const keys = labels.map((label, n) => [label, colors[n]]).reverse();
  if (dotted.length) keys.push(["Flagged", "#8a9197", "url(#flagged)"]);
  if (rows.some((row) => row.estimate === null)) keys.push(["Missing", "url(#missing)"]);
  $("legend").replaceChildren();
  for (const [label, ...fills] of keys) addKey(label, fills);
  const sized = choice("shape") === "cartogram" ? ", with areas sized by population" : "";
  $("caption").textContent = `${data.measure} in years: ${choice("sex").toLowerCase()}, ${layer().how}${sized}.`;
}

function addKey(label, fills) {
  const item = element("li", $("legend"));
  const swatch = element("svg", item);
  for (const fill of fills) {
    // The map's patterns are scaled to the map, so the legend has copies of its own.
    const pattern = fill.startsWith("url") && swatch.appendChild($(fill.slice(5, -1)).cloneNode(true));
    if (pattern) {
      pattern.id += "-key";
      pattern.removeAttribute("patternTransform");
    }
    const rect = element("rect", swatch);
    for (const side of ["width", "height"]) rect.setAttribute(side, "100%");
    rect.setAttribute("fill", pattern ? `url(#${pattern.id})` : fill);
  }
  item.append(label);
}

// The chosen area.

function curvePath(ages, survivors, beyond) {
  if (survivors.some((value) => value < 0)) return "";
  const points = ages.map((age, n) => [age, survivors[n]]);
  const [last, left] = points.at(-1);
  for (let age = last + 1; beyond && age <= OLDEST; age++) points.push([age, left * Math.exp((last - age) / beyond)]);
  return "M" + points.map(([age, alive]) => `${34 + (age * 260) / OLDEST} ${140 - alive * 0.13}`).join("L");
}

function drawDetail() {
  const { whole, layers } = sex();
  $("curve-whole").setAttribute("d", curvePath(whole.ages, whole.lx[0], whole.beyond[0]));
  $("curve-note").textContent = "Percent still alive. Dashed: all areas.";
  if (state.chosen === null) return;
  const row = record(state.chosen);
  const reasons = row.flag === "ok" ? [] : row.flag.split(";").map((code) => data.meanings[code] ?? code);
  $("detail").classList.add("chosen");
  $("detail-name").textContent = row.name;
  $("detail-text").textContent =
    `${interval(row)}\n${number(row.deaths, 0)} deaths in ${number(row.people, 0)} person-years, at all ages` +
    (reasons.length ? `\nFlagged: ${reasons.join("; ")}.` : "");
  const { ages, lx, beyond } = layer().curve;
  const young = Object.values(layers)[0].curve.lx[row.area].slice(0, ages.length - lx[row.area].length);
  $("curve-area").setAttribute("d", curvePath(ages, [...young, ...lx[row.area]], beyond[row.area]));
  if (layer().observed) $("curve-note").textContent += " The curves are not smoothed.";
  $("chosen").setAttribute("d", paths[row.area].getAttribute("d"));
}

function choose(area) {
  state.chosen = area;
  drawDetail();
  drawView();
}

function hover(event) {
  const area = event.target.dataset.area;
  $("tip").hidden = area === undefined;
  if (area === undefined) return;
  const row = record(Number(area));
  const box = $("map").getBoundingClientRect();
  $("tip").textContent = `${row.name}\n${interval(row)}${row.flag === "ok" ? "" : "\nFlagged"}`;
  $("tip").style.left = `${Math.max(0, Math.min(event.clientX - box.left + 14, box.width - $("tip").offsetWidth))}px`;
  $("tip").style.top = `${event.clientY - box.top + 14}px`;
}

function step(event) {
  const by = { ArrowRight: 1, ArrowUp: 1, ArrowLeft: -1, ArrowDown: -1 }[event.key];
  if (!by) return;
  event.preventDefault();
  const order = sorted(everyArea.map((area) => record(area)), "estimate", false).map((row) => row.area);
  choose(order.at((Math.max(order.indexOf(state.chosen), -by) + by) % order.length));
}

function zoom(factor) {
  state.zoom = Math.min(Math.max(state.zoom * factor, 1), 16);
  drawView();
}

// The table.

$("table").classList.toggle("nameless", data.ids.every((id, area) => id === data.names[area]));
const collator = new Intl.Collator(undefined, { numeric: true });

function sorted(rows, key, descending) {
  const compare = (a, b) => (typeof a === "string" ? collator.compare(a, b) : a - b) * (descending ? -1 : 1);
  return rows.sort((a, b) => (a[key] === null) - (b[key] === null) || compare(a[key], b[key]));
}

function drawTable() {
  const wanted = $("search").value.trim().toLowerCase();
  const found = everyArea
    .map((area) => record(area))
    .filter((row) => `${row.name} ${row.id} ${row.flag === "ok" ? "" : row.flag}`.toLowerCase().includes(wanted));
  const rows = sorted(found, state.sort, state.descending).slice(0, state.all ? undefined : FIRST_ROWS);
  const body = document.createDocumentFragment();
  for (const row of rows) {
    const line = element("tr", body);
    element("button", element("td", line), row.name).dataset.area = row.area;
    element("td", line, row.id);
    for (const key of ["estimate", "lci", "uci", "deaths", "people"]) {
      element("td", line, number(row[key], key === "deaths" || key === "people" ? 0 : 1)).className = "n";
    }
    element("td", line, row.flag.replaceAll(";", ", "));
  }
  $("table").tBodies[0].replaceChildren(body);
  $("more").hidden = rows.length === found.length;
  $("count").textContent = `${number(rows.length, 0)} of ${number(found.length, 0)} areas. ${choice("sex")}; ${layer().how}. Deaths and person-years are at all ages.`;
  for (const button of $("table").tHead.querySelectorAll("button")) {
    const order = state.descending ? "descending" : "ascending";
    button.parentNode.setAttribute("aria-sort", button.dataset.key === state.sort ? order : "none");
  }
}

function csvCell(value) {
  if (typeof value !== "string") return value ?? "";
  // An apostrophe keeps a spreadsheet from running a name as a formula.
  return `"${value.replace(/^(?=[=+\-@\t\r])/, "'").replaceAll('"', '""')}"`;
}

function download() {
  const source = $("simulated") ? ["simulated"] : [];
  const lines = [["area_id", "name", "sex", "closure", "estimate", "lci", "uci", "deaths", "population", "flag", ...source.map(() => "source")]];
  for (const [name, who] of Object.entries(data.sexes)) {
    for (const area of everyArea) {
      const row = record(area, who, who.layers[choice("layer")]);
      const labels = [row.id, row.name, name.toLowerCase(), choice("layer").toLowerCase()];
      lines.push([...labels, row.estimate, row.lci, row.uci, row.deaths, row.people, row.flag, ...source]);
    }
  }
  const link = document.createElement("a");
  const text = lines.map((line) => line.map(csvCell).join(",")).join("\r\n");
  link.href = URL.createObjectURL(new Blob(["\ufeff", text, "\r\n"], { type: "text/csv" }));
  link.download = "life-expectancy.csv";
  link.click();
}

function drawAll() {
  drawShapes();
  drawView();
  drawColours();
  drawDetail();
  drawTable();
}

$("switches").addEventListener("change", drawAll);
$("map").addEventListener("pointermove", hover);
$("map").addEventListener("pointerleave", () => ($("tip").hidden = true));
$("map").addEventListener("keydown", step);
$("areas").addEventListener("click", (event) => choose(Number(event.target.dataset.area)));
$("zoom-in").addEventListener("click", () => zoom(2));
$("zoom-out").addEventListener("click", () => zoom(0.5));
$("search").addEventListener("input", drawTable);
$("download").addEventListener("click", download);
$("more").addEventListener("click", () => {
  state.all = true;
  drawTable();
});
$("table").addEventListener("click", ({ target: { dataset } }) => {
  if (dataset.key) {
    state.descending = dataset.key === state.sort && !state.descending;
    state.sort = dataset.key;
    drawTable();
  } else if (dataset.area) {
    choose(Number(dataset.area));
    $("map").focus();
  }
});
window.addEventListener("resize", drawView);
drawAll();
