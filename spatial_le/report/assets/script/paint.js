// What colour each area takes, and the legend that says so.
import { data, reading, verdictOf } from "./data.js";
import { html, svg } from "./dom.js";
import { everyShape } from "./geometry.js";
import { number, say } from "./language.js";

const NOT_TESTED = { label: say("Not tested"), colour: "#ffffff" };
const WITHHELD = { label: say("Withheld"), pattern: "withheld" };
const MISSING = { label: say("No estimate"), pattern: "missing" };
const DOUBTED = { label: say("Counts in doubt"), pattern: "missing" };
const FLAGGED = { label: say("Less reliable"), colour: "#9aa5ad", pattern: "flagged" };

let patternSets = 0;

// Patterns are measured in a map's own units, so each map and swatch has a set of its own.
export function patternSet() {
  const id = `pattern-${patternSets++}`;
  const tile = (name, side, ...marks) =>
    svg("pattern", { id: `${id}-${name}`, patternUnits: "userSpaceOnUse", width: side, height: side }, marks);
  const paper = () => svg("rect", { width: 6, height: 6, fill: "#f4f5f6" });
  const lines = (d) => svg("path", { d, stroke: "#7b858d", "stroke-width": 0.8 });
  const element = svg(
    "defs",
    {},
    tile("missing", 6, paper(), lines("M-1 1l2-2M0 6l6-6M5 7l2-2")),
    tile("withheld", 6, paper(), lines("M0 6l6-6M0 0l6 6")),
    tile("flagged", 5, svg("circle", { cx: 2.5, cy: 2.5, r: 0.9, fill: "#fff", stroke: "#1b2733", "stroke-width": 0.3 })),
  );
  return {
    element,
    fill: ({ colour, pattern }) => (pattern ? `url(#${id}-${pattern})` : colour),
    scale: (unit) => [...element.children].forEach((pattern) => pattern.setAttribute("patternTransform", `scale(${unit})`)),
  };
}

// The legend's entries, each with its areas. Only the last, of flagged areas, overlaps the others.
export function painting({ layer, verdicts, byVerdict }) {
  const { breaks, classes } = data.scales[layer.scale];
  const named = byVerdict ? (verdicts?.key ?? []) : [...classes].reverse();
  const areasOf = new Map([...named, NOT_TESTED, WITHHELD, DOUBTED, MISSING, FLAGGED].map((entry) => [entry, []]));
  for (const area of everyShape) {
    const read = reading(layer, area);
    const verdict = byVerdict && verdictOf(verdicts, area);
    if (verdict) areasOf.get(verdict).push(area);
    else if (read.estimate === null) areasOf.get(read.doubted ? DOUBTED : read.withheld ? WITHHELD : MISSING).push(area);
    else areasOf.get(byVerdict ? NOT_TESTED : classes[breaks.filter((bound) => bound < read.estimate).length]).push(area);
    if (read.marked) areasOf.get(FLAGGED).push(area);
  }
  return [...areasOf]
    .filter(([entry, areas]) => areas.length || (named.includes(entry) && !entry.rare))
    .map(([entry, areas]) => ({ ...entry, areas, overprinted: entry === FLAGGED }));
}

function swatch(entry) {
  const patterns = entry.pattern && patternSet();
  const square = (fill) => svg("rect", { width: "100%", height: "100%", fill });
  const marks = [entry.colour && square(entry.colour), patterns && square(patterns.fill(entry))];
  return svg("svg", { class: "swatch", "aria-hidden": true }, patterns?.element, marks);
}

export function legendItems(entries) {
  const item = (entry) =>
    html("li", {}, swatch(entry), html("span", {}, entry.label), html("small", { title: say("Areas") }, number(entry.areas.length)));
  return entries.map(item);
}

export function verdictChip(verdict, words = "label") {
  return verdict && html("span", { class: "verdict" }, html("i", { style: `background: ${verdict.colour}` }), verdict[words]);
}
