// One page about an area or a larger area.
import { barRange, bars, extent } from "./charts.js";
import { WHOLE, data, isArea, largersOf, layersOf, leadLayer, measureOf, nameOf, overlaysOf, reading, sexesOf, verdictOf } from "./data.js";
import { $, html, refill } from "./dom.js";
import { capitalised, listed, number, say, sentences } from "./language.js";
import { placeLink } from "./links.js";
import { verdictChip } from "./paint.js";
import { drawnSeries, locatorMap, survivalChart, survivalNote, trendChart } from "./pictures.js";
import { state, watch } from "./state.js";
import { estimateText, figure, flagText, howOf, intervalHeading, intervalText, layerTitle, limitsText, meaningsOf, sizeText, unitOf, whereabouts } from "./wording.js";

// The printed part of an A4 page, inside the margins that print.css sets.
const PAPER = { width: 186, height: 268, pixelsPerMillimetre: 96 / 25.4 };
const [LARGEST_PRINT, SMALLEST_PRINT] = [13, 6];
const PROFILE_CHART = { width: 400, height: 165 };
const CAUSES_LISTED = 6;

const leadMeasure = data.measures[0];
const trendMeasure = data.measures.find(({ followed }) => followed);
const profileBlock = (heading, note, ...content) =>
  html("section", {}, html("h2", {}, heading), content.flat(), note && html("p", { class: "caption" }, note));
const isFlagged = (layer, place) => layer.estimate[place] !== null && reading(layer, place).codes.length > 0;

function headlineCard(place, sex) {
  const layer = leadLayer(leadMeasure.key, sex);
  const [own, whole] = [layer.estimate[place], layer.estimate[WHOLE]];
  return html(
    "div",
    { class: "card" },
    html("h3", {}, data.sexes[sex]),
    html("p", { class: "figure" }, html("b", { class: own === null ? "absent" : "" }, estimateText(layer, place)), own !== null && ` ${leadMeasure.unit}`),
    html("p", { class: "caption" }, capitalised(intervalText(layer, place))),
    html("p", {}, verdictChip(verdictOf(layer.verdicts, place), "phrase")),
    html("p", { class: "caution" }, sentences(isFlagged(layer, place) && say("This figure is less reliable."), flagText(layer, place))),
    whole !== null && html("p", { class: "caption" }, say("{name}: {text}", { name: nameOf(WHOLE), text: figure(layer, whole) })),
  );
}

// Where a value lies among the areas: their range, their middle half, and the whole.
function spine(layer, place) {
  if (!layer.spread || layer.estimate[place] === null) return false;
  const [lowest, lowerQuartile, upperQuartile, highest] = layer.spread;
  const [own, whole] = [layer.estimate[place], layer.estimate[WHOLE]];
  const [low, high] = extent([lowest, highest, own, whole]);
  const percent = (value) => (100 * (value - low)) / (high - low);
  const part = (name, from, to = from, more = "") =>
    html("i", { class: name, style: `left: ${percent(from)}%; width: ${percent(to) - percent(from)}%; ${more}` });
  return html(
    "div",
    { class: "spine", role: "img", "aria-label": say("The areas run from {low} to {high}.", { low: figure(layer, lowest), high: figure(layer, highest) }) },
    part("all", lowest, highest),
    part("half", lowerQuartile, upperQuartile),
    whole !== null && part("whole", whole),
    part("own", own, own, `background: ${verdictOf(layer.verdicts, place)?.colour ?? "#fff"}`),
  );
}

function profileLayers() {
  const ofMeasure = ({ key }) => [
    sexesOf(key).map((sex) => leadLayer(key, sex)),
    sexesOf(key).flatMap((sex) => layersOf(key, sex, "change")),
  ];
  return data.measures.filter(({ featured }) => featured).flatMap(ofMeasure).filter((layers) => layers.length);
}

const ownFigure = (layer, place) => html("td", { class: "n lead" }, estimateText(layer, place), isFlagged(layer, place) && "*");

function figuresTable(place) {
  const others = [...largersOf(place), WHOLE];
  const heading = (text, kind = "") => html("th", { scope: "col", class: kind }, text);
  const row = (layer) =>
    html(
      "tr",
      {},
      html("th", { scope: "row" }, data.sexes[layer.sex]),
      ownFigure(layer, place),
      html("td", { class: "limits" }, limitsText(layer, place)),
      html("td", { class: "called" }, verdictChip(verdictOf(layer.verdicts, place))),
      others.map((other) => html("td", { class: "n other", "data-place": nameOf(other) }, html("span", {}, figure(layer, layer.estimate[other])))),
      html("td", { class: "wide among" }, spine(layer, place)),
    );
  const group = (layers) => {
    const [layer] = layers;
    const how = listed(layer.period, unitOf(layer), howOf(layer, place));
    const title = html("th", { scope: "rowgroup", colspan: 5 + others.length }, layerTitle(layer), " ", html("small", {}, how));
    return html("tbody", {}, html("tr", { class: "group" }, title), layers.map(row));
  };
  const headings = [
    html("td"),
    heading(nameOf(place), "n"),
    heading(intervalHeading(profileLayers()[0][0])),
    html("td", { class: "called" }),
    others.map((other) => heading(placeLink(other), "n other")),
    heading(say("Among the areas"), "wide among"),
  ];
  return html("table", { class: "figures" }, html("thead", {}, html("tr", {}, ...headings)), profileLayers().map(group));
}

// A measure's causes, each beside the average.
function causeBlock(family, place) {
  const measures = data.measures.filter((measure) => measure.family === family);
  const sexes = sexesOf(measures[0].key);
  const ofSex = (sex) => {
    const layers = measures.map(({ key }) => leadLayer(key, sex)).sort((a, b) => b.estimate[WHOLE] - a.estimate[WHOLE]);
    const row = (layer) =>
      html("tr", {}, html("th", { scope: "row" }, measureOf(layer.measure).cause), ownFigure(layer, place),
        html("td", { class: "n" }, figure(layer, layer.estimate[WHOLE])), html("td", {}, verdictChip(verdictOf(layer.verdicts, place))));
    const head = html("tr", {}, html("th", {}, data.sexes[sex]), html("th", { class: "n" }, say("Here")), html("th", { class: "n" }, say("Average")), html("td"));
    return html("div", { class: "scroll" }, html("table", { class: "causes" }, html("thead", {}, head), html("tbody", {}, layers.map(row))));
  };
  const first = leadLayer(measures[0].key, sexes[0]);
  return profileBlock([family, " ", html("small", {}, listed(first.period, unitOf(first)))], false, html("div", { class: "pair" }, sexes.map(ofSex)));
}

function trendBlock(measure, place) {
  if (!measure) return false;
  const sexes = sexesOf(measure.key);
  const ofSex = (sex) => html("figure", {}, html("h3", {}, data.sexes[sex]), trendChart(measure.key, sex, place, PROFILE_CHART));
  const course = overlaysOf(measure.key, sexes[0]).find(({ view }) => view === "unusual")?.verdicts;
  const verdict = verdictOf(course, place);
  return profileBlock(
    [say("Over time"), " ", verdictChip(verdict, "phrase")],
    sentences(`${measure.title}.`, measure.seriesNote, verdict && say("The course is that of death rates through the years, for the sexes together.")),
    html("div", { class: "pair" }, sexes.map(ofSex)),
  );
}

function survivalBlock(place) {
  const chartOf = (sex) => survivalChart(leadLayer(leadMeasure.key, sex), place, PROFILE_CHART);
  const charts = Object.keys(data.curves.sexes).map((sex) => html("figure", {}, html("h3", {}, data.sexes[sex]), chartOf(sex)));
  return charts.length > 0 && profileBlock(say("Survival"), survivalNote(), html("div", { class: "pair" }, charts));
}

// The parts that the place may show, each with its position among the ages or the causes.
function shownParts(parts, place) {
  const rows = parts.estimate[place].map((estimate, position) => ({ position, estimate, unclear: !parts.clear[place][position] }));
  return rows.filter(({ estimate }) => estimate !== null);
}

function ageBars({ byAge }, place) {
  const rows = shownParts(byAge, place);
  const labelled = (row, n) => {
    const [first, next] = [data.gaps.ages[row.position], data.gaps.ages[rows[n + 1]?.position] ?? data.gaps.stop];
    return { ...row, label: next === null ? say("Ages {first}+", { first }) : say("Ages {first}-{last}", { first, last: next - 1 }) };
  };
  return { heading: say("By age"), rows: rows.map(labelled), whyNone: say("This gap is not divided by age, as that could reveal a few deaths.") };
}

// The causes that matter most here, and what is left of the gap.
function causeBars({ byCause, causes, causesWithheld, total }, place) {
  const bySize = shownParts(byCause, place).sort((a, b) => Math.abs(b.estimate) - Math.abs(a.estimate));
  const rows = bySize.slice(0, CAUSES_LISTED).map((row) => ({ ...row, label: causes[row.position] }));
  const rest = rows.reduce((left, { estimate }) => left - estimate, total[place]);
  if (rows.length) rows.push({ label: capitalised(say("all other causes")), estimate: rest, plain: true });
  const whyNone = causesWithheld.includes(place)
    ? say("This gap is not divided by cause, as the source seems to have withheld the causes of many deaths here.")
    : say("This gap is not divided by cause, as that could reveal a few deaths.");
  return { heading: say("By cause of death"), rows, whyNone };
}

// The true reason why a place has no gap, or one with no parts.
function whyUndivided(sex, place) {
  const [layer, parts] = [leadLayer(leadMeasure.key, sex), data.gaps.sexes[sex]];
  if (parts.undivided.includes(place)) return say("This gap cannot be divided, as the counts at some age are too sparse for it.");
  if (parts.total[place] !== null) return false;
  const missing = layer.estimate[place] === null ? place : WHOLE;
  return sentences(missing === place ? say("No gap is given, as there is no figure to compare.") : say("No gap is given, as there is no average."), flagText(layer, missing));
}

function gapBlock(place) {
  if (!data.gaps) return false;
  const listsOf = (sex, parts) => (whyUndivided(sex, place) ? [] : [ageBars(parts, place), parts.byCause && causeBars(parts, place)].filter(Boolean));
  const each = Object.entries(data.gaps.sexes).map(([sex, parts]) => ({ sex, total: parts.total[place], lists: listsOf(sex, parts) }));
  const rows = each.flatMap(({ lists }) => lists.flatMap((list) => list.rows));
  const excuse = (sentence) => sentence && html("p", { class: "caption" }, sentence);
  const ofSex = ({ sex, total, lists }) =>
    html(
      "figure",
      { class: "gap", "data-sex": sex },
      html("h3", {}, data.sexes[sex], " ", total !== null && html("small", {}, say("{number} years in all", { number: number(total, leadMeasure.places, true) }))),
      excuse(whyUndivided(sex, place)),
      lists.map((list) => (list.rows.length ? bars({ ...list, places: leadMeasure.places, limits: barRange(rows) }) : excuse(list.whyNone))),
    );
  const heading = Object.values(data.gaps.sexes)[0].byCause ? say("The ages and causes behind its gap with the average") : say("The ages behind its gap with the average");
  const note = sentences(rows.length > 0 && data.gaps.note, rows.some(({ plain }) => plain) && say("“All other causes” are those that are not named above."));
  return profileBlock(heading, note, html("div", { class: "pair" }, each.map(ofSex)));
}

function profileNotes(place) {
  const layers = profileLayers().flat();
  const drawn = trendMeasure ? sexesOf(trendMeasure.key).flatMap((sex) => drawnSeries(trendMeasure.key, sex, place)) : [];
  const causes = data.layers.filter(({ kind, measure }) => kind === "own" && measureOf(measure).cause);
  const cautions = meaningsOf([...layers, ...drawn, ...causes].flatMap((layer) => reading(layer, place).codes));
  const sizes = Object.keys(data.counts).map((sex) => sizeText(sex, place) && say("{name}: {text}", { name: data.sexes[sex], text: sizeText(sex, place) }));
  const rules = new Set(layers.map((layer) => layer.verdicts?.note));
  const plain = [...largersOf(place), WHOLE].filter((other) => layers.some((layer) => layer.estimate[other] !== null && howOf(layer, other) !== howOf(layer, place)));
  const { closure } = layers[0];
  return html(
    "footer",
    {},
    cautions.length > 0 && html("p", { class: "caution" }, sentences("*", say("Some figures on this page are less reliable, or not given."), cautions)),
    html("p", { class: "caption" }, sentences(sizes, [...rules], plain.length > 0 && say("These are not smoothed: {names}.", { names: listed(...plain.map(nameOf)) }),
      closure && say("Method for the oldest ages: {closure}.", { closure }), data.credit)),
  );
}

function drawProfile() {
  const place = state.profile;
  if (place === null) return refill($("profile"));
  const sexes = sexesOf(leadMeasure.key);
  const lead = leadLayer(leadMeasure.key, sexes[0]);
  const code = data.places.ids[place];
  const where = [!isArea(place) && whereabouts(place), ...largersOf(place).map((larger) => placeLink(larger)), code !== nameOf(place) && say("Code {code}", { code })];
  const opening = html(
    "div",
    {},
    html("p", { class: "eyebrow" }, data.titled ? data.title : say("Area profile")),
    html("h1", {}, nameOf(place)),
    html("p", { class: "where" }, where.filter(Boolean).flatMap((part, n) => [n > 0 && " · ", part])),
    data.simulated && html("p", { class: "simulated" }, say("These counts are simulated, and describe no real place.")),
    html("h2", {}, listed(leadMeasure.title, lead.period), " ", html("small", {}, howOf(lead, place))),
    html("div", { class: "cards" }, sexes.map((sex) => headlineCard(place, sex))),
  );
  const spineNote = say("The dot is this area. The pale bar spans all areas, the darker one their middle half, and the line is the average.");
  const moreAges = data.measures.some(({ featured, cause }) => !featured && !cause) && ` ${say("The atlas has further ages.")}`;
  refill(
    $("profile"),
    html("header", {}, opening, locatorMap(place)),
    profileBlock(say("How it compares"), [html("span", { class: "wide" }, spineNote), moreAges], figuresTable(place)),
    trendBlock(trendMeasure, place) || survivalBlock(place),
    gapBlock(place),
    [...new Set(data.measures.map(({ family }) => family))].filter(Boolean).map((family) => causeBlock(family, place)),
    profileNotes(place),
  );
  fitToPaper();
}

// Lay the profile out at the paper's width, and find the largest type at which it fits one page.
function fitToPaper() {
  const { style } = $("profile");
  const height = () => $("profile").offsetHeight / PAPER.pixelsPerMillimetre;
  let size = LARGEST_PRINT;
  $("profile").classList.add("on-paper");
  style.width = `${PAPER.width}mm`;
  do style.setProperty("--print-size", `${size}px`);
  while (height() > PAPER.height && (size -= 0.5) >= SMALLEST_PRINT);
  style.width = "";
  $("profile").classList.remove("on-paper");
}

export function startProfile() {
  $("print-profile").addEventListener("click", () => window.print());
  watch(["profile"], drawProfile);
}
