// Looking things up in the payload, which payload.py describes.
import { $, range } from "./dom.js";

export const data = JSON.parse($("data").textContent);

// A place is a position in every list of values: the areas, then the larger areas, then the whole.
export const everyArea = range(data.areaCount);
export const everyPlace = range(data.places.ids.length);
export const WHOLE = everyPlace.at(-1);
export const isArea = (place) => place < data.areaCount;
export const nameOf = (place) => data.places.names[place];
export const largerOf = (place) => data.places.larger[place] ?? null;
// The larger areas that hold a place, from the smallest.
export const largersOf = (place) => (largerOf(place) === null ? [] : [largerOf(place), ...largersOf(largerOf(place))]);

export const measureOf = (key) => data.measures.find((measure) => measure.key === key);

export function layersOf(measure, sex, kind) {
  return data.layers.filter((layer) => layer.measure === measure && layer.sex === sex && layer.kind === kind);
}

export function overlaysOf(measure, sex) {
  return data.overlays.filter((overlay) => overlay.measure === measure && overlay.sex === sex);
}

// The period that a measure opens with, and all of its periods in order.
export const leadLayer = (measure, sex) => layersOf(measure, sex, "own")[0];
export const seriesOf = (measure, sex) => [leadLayer(measure, sex), ...layersOf(measure, sex, "series")].sort((a, b) => a.year - b.year);

export const sexesOf = (measure) => Object.keys(data.sexes).filter((sex) => leadLayer(measure, sex));

const flagCodes = data.flags.map((flag) => (flag === "ok" ? [] : flag.split(";")));

export function reading(layer, place) {
  const codes = flagCodes[layer.flag[place]];
  return {
    estimate: layer.estimate[place],
    lci: layer.lci[place],
    uci: layer.uci[place],
    codes,
    marked: layer.estimate[place] !== null && codes.some((code) => !layer.shared.includes(code)),
    withheld: codes.includes("suppressed"),
    doubted: codes.includes("doubtful_deaths"),
  };
}

// A place's category, such as "Higher": its label and colour.
export const verdictOf = (verdicts, place) => verdicts?.key[verdicts.codes[place]] ?? null;

export const followsPeriod = (view) => view === "estimate" || view === "compare";

// Both sexes of a measure have the same layers, so any choice that suits one suits the other.
export function scene({ measure, sex, view = "estimate", period = null, method = null }) {
  const overlay = overlaysOf(measure, sex).find((each) => each.view === view);
  const layer =
    data.layers[overlay?.layer] ||
    (view === "change" && layersOf(measure, sex, "change")[0]) ||
    (followsPeriod(view) && layersOf(measure, sex, "series").find((each) => each.period === period)) ||
    (followsPeriod(view) && layersOf(measure, sex, "other").find((each) => each.method === method)) ||
    leadLayer(measure, sex);
  return {
    measure: measureOf(measure),
    sex,
    layer,
    verdicts: overlay?.verdicts ?? layer.verdicts,
    byVerdict: Boolean(overlay) || view === "compare",
    overlay,
  };
}
