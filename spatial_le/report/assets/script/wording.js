// Readings as text.
import { WHOLE, data, isArea, largerOf, measureOf, nameOf, reading } from "./data.js";
import { capitalised, fromTo, listed, number, say, sayCount, sentences } from "./language.js";

// Deaths come rounded to ten, and as 0 if they are too few to tell.
export function sizeText(sex, place) {
  const [deaths, people] = ["deaths", "people"].map((part) => data.counts[sex]?.[part][place] ?? null);
  if (deaths === null || people === null) return "";
  const values = { people: number(people) };
  if (deaths) return sayCount("About {count} death in {people} person-years, at all ages.", "About {count} deaths in {people} person-years, at all ages.", deaths, values);
  return say("Fewer than {deaths} deaths in {people} person-years, at all ages.", { ...values, deaths: number(data.fewestDeaths) });
}

export const figure = (layer, value) => number(value, measureOf(layer.measure).places, layer.kind === "change");
export const unitOf = (layer) => measureOf(layer.measure)[layer.kind === "change" ? "changeUnit" : "unit"];
export const absence = ({ withheld, doubted }) => (doubted ? say("Counts in doubt") : withheld ? say("Withheld") : say("No estimate"));
export const intervalHeading = ({ level }) => capitalised(say("{level} interval", { level }));

export function estimateText(layer, place) {
  const read = reading(layer, place);
  return read.estimate === null ? absence(read) : figure(layer, read.estimate);
}

export function limitsText(layer, place) {
  const { lci, uci } = reading(layer, place);
  return lci === null || uci === null ? "" : fromTo(figure(layer, lci), figure(layer, uci));
}

export function intervalText(layer, place) {
  const { lci, uci } = reading(layer, place);
  return lci === null || uci === null ? "" : say("{level} interval {low} to {high}", { level: layer.level, low: figure(layer, lci), high: figure(layer, uci) });
}

export function readingText(layer, place) {
  if (layer.estimate[place] === null) return estimateText(layer, place);
  const [value, limits] = [`${estimateText(layer, place)} ${unitOf(layer)}`, intervalText(layer, place)];
  return limits ? `${value} (${limits})` : value;
}

export const meaningsOf = (codes) => [...new Set(codes.map((code) => data.meanings[code]))];
export const flagText = (layer, place) => sentences(meaningsOf(reading(layer, place).codes));

// Larger areas and the whole may be made in another way than the areas, such as without smoothing.
export const howOf = (layer, place) => (isArea(place) || place < layer.modelledCount ? layer.how : layer.pooledHow);

export const layerTitle = (layer) => measureOf(layer.measure)[layer.kind === "change" ? "changeTitle" : "title"];

export function sceneTitle({ layer, sex, overlay }) {
  return overlay?.title ?? listed(layerTitle(layer), data.sexNames[sex], layer.period);
}

export const sceneNote = (shown, shape) => sentences(colourNote(shown), shape === "cartogram" && say("This is a cartogram: areas are sized by population."));

function colourNote({ layer, measure, verdicts, byVerdict, overlay }) {
  if (overlay) return verdicts.note;
  const isWithheld = (value, place) => value === null && isArea(place) && reading(layer, place).withheld;
  return sentences(
    `${listed(layer.kind === "change" && measure.changeUnit !== measure.unit ? capitalised(measure.changeUnit) : measure.axis, layer.how)}.`,
    byVerdict && verdicts?.note,
    sharedNote([layer]),
    layer.estimate.some(isWithheld) && say("Figures that are too uncertain or could reveal a few deaths are withheld."),
  );
}

// Flags that nearly every area has are said once, in place of a mark on each.
export function sharedNote(layers) {
  const meanings = meaningsOf(layers.flatMap(({ shared }) => shared));
  return meanings.length > 0 && sentences(say("A caution applies to nearly every area."), meanings);
}

// What tells a place from others of its name.
export function whereabouts(place) {
  if (!isArea(place)) return place === WHOLE ? "" : data.levels[data.places.tiers[place] - 1];
  const [id, larger] = [data.places.ids[place], largerOf(place)];
  return listed(larger !== null && nameOf(larger), id !== nameOf(place) && id);
}
