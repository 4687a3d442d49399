// The charts and small maps of the payload's values, for the panel, the sections and the profiles.
import { chart, extent, heightsOf } from "./charts.js";
import { WHOLE, data, everyArea, largerOf, measureOf, nameOf, reading, seriesOf, verdictOf } from "./data.js";
import { html, svg } from "./dom.js";
import { areaLine, borders, boxOf, everyShape, mapSize, outlines, shapesOf } from "./geometry.js";
import { listed, say } from "./language.js";
import { legendItems, painting, patternSet } from "./paint.js";
import { survivalOf } from "./survival.js";
import { estimateText, layerTitle, sceneTitle } from "./wording.js";

const [PLACE_COLOUR, LARGER_COLOUR, WHOLE_COLOUR] = ["#12436d", "#28a197", "#6b757d"];
// About how large a small map is drawn, which sets the size of its hatching.
const SMALL_MAP_PIXELS = 400;

// A place, its larger area and the whole, from the back of the picture to the front.
function comparators(place) {
  const looks = [
    { place: WHOLE, colour: WHOLE_COLOUR, dashed: true, weight: 1.6 },
    { place: largerOf(place), colour: LARGER_COLOUR, weight: 1.6 },
  ];
  return [...looks.filter((look) => look.place !== null && look.place !== place), { place, colour: PLACE_COLOUR, weight: 2.4 }];
}

// A small place has no figure for windows that overlap others, and its line passes over them. Doubt breaks the line.
export const drawnSeries = (measure, sex, place) =>
  seriesOf(measure, sex).filter((layer) => !layer.overlaps || layer.estimate[place] !== null || reading(layer, place).doubted);

export function courseOf(measure, sex, place, inFull) {
  const layers = drawnSeries(measure, sex, place);
  const doubtful = layers.map((layer) => reading(layer, place).codes.length > 0);
  const part = (name) => layers.map((layer) => layer[name][place]);
  const more = { lci: part("lci"), uci: part("uci"), doubtful, names: layers.map(({ period }) => period) };
  return { x: layers.map(({ year }) => year), y: part("estimate"), ...(inFull && more) };
}

export function trendChart(measure, sex, place, options = {}) {
  const series = comparators(place)
    .map((look) => ({ ...look, label: nameOf(look.place), ...courseOf(measure, sex, look.place, look.place === place) }))
    .filter(({ y }) => y.some((value) => value !== null));
  const { title, axis, places } = measureOf(measure);
  const description = listed(say("{title}, over time", { title }), data.sexNames[sex], nameOf(place));
  return series.length > 0 && chart({ series, description, yTitle: axis, places, ...options });
}

export const survivalNote = () => say("Curves are modelled: each follows the pattern by age of all areas, adjusted to give the life expectancy shown.");

export function survivalChart(layer, place, options = {}) {
  const series = comparators(place)
    .map((look) => ({ ...look, label: `${nameOf(look.place)} (${estimateText(layer, look.place)})`, ...survivalOf(layer.sex, look.place, layer.estimate[look.place]) }))
    .filter(({ x }) => x);
  const axes = { yTitle: say("Percent still alive"), xTitle: say("Age"), yRange: [0, 100] };
  return series.length > 0 && chart({ series, description: listed(axes.yTitle, data.sexNames[layer.sex], nameOf(place)), ...axes, ...options });
}

// Every area's estimate and interval, in order, against the whole.
export function rankedChart(layer) {
  const { estimate, lci, uci, verdicts } = layer;
  const order = everyArea.filter((area) => estimate[area] !== null).sort((a, b) => estimate[a] - estimate[b]);
  if (!order.length) return false;
  const weight = Math.max(0.7, Math.min(2.4, 22 / Math.sqrt(order.length)));
  const series = [...(verdicts?.key ?? []), null].map((verdict) => {
    const ranks = order.map((_, rank) => rank).filter((rank) => verdictOf(verdicts, order[rank]) === verdict);
    const part = (values) => ranks.map((rank) => values[order[rank]]);
    const colour = verdict?.ink ?? verdict?.colour ?? WHOLE_COLOUR;
    return { mark: "points", weight, colour, x: ranks, y: part(estimate), lci: part(lci), uci: part(uci) };
  });
  const whole = { label: `${nameOf(WHOLE)} (${estimateText(layer, WHOLE)})`, colour: "#1b2733", weight: 1.2, x: [0, order.length - 1], y: [estimate[WHOLE], estimate[WHOLE]] };
  // A few very wide intervals would flatten all the others, so they run off the chart.
  const [low, high] = extent(order.map((area) => estimate[area]), 0.25);
  const [least, most] = extent(heightsOf(series), 0.03);
  return chart({
    series: estimate[WHOLE] === null ? series : [...series, whole],
    description: listed(layerTitle(layer), say("every area with its interval, in order")),
    yTitle: measureOf(layer.measure).axis,
    yRange: [Math.max(low, least), Math.min(high, most)],
    xTitle: say("Areas, from lowest to highest"),
    xLabels: "none",
    height: 220,
  });
}

function mapFrame(description, morph, ...marks) {
  const { width, height } = mapSize(morph);
  const viewBox = `${-width / 2} ${-height / 2} ${width} ${height}`;
  return svg("svg", { class: "small-map", viewBox, role: "img", "aria-label": description }, ...marks);
}

const borderLines = (morph) => svg("path", { class: "borders", d: borders(morph) });

export function smallMap(shown, morph = 0) {
  const [entries, patterns] = [painting(shown), patternSet()];
  const { width, height } = mapSize(morph);
  patterns.scale(Math.max(width, height) / SMALL_MAP_PIXELS);
  const region = (entry) =>
    svg("path", { class: "region", fill: patterns.fill(entry), "stroke-width": 0.7 * areaLine(), d: outlines(entry.areas, morph) });
  const drawing = mapFrame(sceneTitle(shown), morph, patterns.element, entries.map(region), borderLines(morph));
  return html("div", { class: "mapped" }, drawing, html("ul", { class: "legend" }, legendItems(entries)));
}

export function locatorMap(place) {
  if (!shapesOf(place).length) return false;
  const shaded = (shapes, fill) => svg("path", { class: "region", fill, "stroke-width": 0.5 * areaLine(), d: outlines(shapes) });
  const [box, { width, height }] = [boxOf(shapesOf(place)), mapSize()];
  const radius = Math.max(width, height) / 22;
  const hardToSee = Math.max(box.width, box.height) < radius;
  return mapFrame(
    say("Where {name} is", { name: nameOf(place) }),
    0,
    shaded(everyShape, "#dde3e8"),
    largerOf(place) !== null && shaded(shapesOf(largerOf(place)), "#9bd3ce"),
    borderLines(0),
    svg("path", { fill: PLACE_COLOUR, d: outlines(shapesOf(place)) }),
    hardToSee && svg("circle", { class: "ring", cx: box.x, cy: box.y, r: radius }),
  );
}
