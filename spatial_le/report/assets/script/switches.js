// The switches and the period slider above the map.
import { morphTo } from "./camera.js";
import { data, followsPeriod, layersOf, leadLayer, seriesOf, sexesOf } from "./data.js";
import { $, html, refill } from "./dom.js";
import { hasCartogram } from "./geometry.js";
import { say } from "./language.js";
import { SCENE, currentScene, state, update, viewsOf, watch } from "./state.js";

const PLAY_MILLISECONDS = 700;

// Buttons and lists are rebuilt only when their choices change, so that focus stays where it is.
function offer(name, choices, chosen) {
  const [holder, listing] = [$(`${name}-choices`), JSON.stringify([...choices])];
  const isList = holder.tagName === "SELECT";
  const button = ([value, label]) => html("label", {}, html("input", { type: "radio", name, value }), html("span", {}, label));
  const option = ([value, label]) => html("option", { value }, label);
  if (holder.dataset.listing !== listing) refill(holder, [...choices].map(isList ? option : button));
  holder.dataset.listing = listing;
  holder.closest(".switch").hidden = choices.size < 2;
  if (isList) holder.value = chosen;
  for (const input of holder.querySelectorAll("input")) input.checked = input.value === chosen;
}

function drawSwitches() {
  const { measure, sex } = state;
  const lead = leadLayer(measure, sex);
  const methods = [lead, ...layersOf(measure, sex, "other")].map(({ method }) => [method, method]);
  const shapes = [["ground", say("Ground")], ...(hasCartogram ? [["cartogram", say("Cartogram")]] : [])];
  offer("measure", new Map(data.measures.map(({ key, title }) => [key, title])), measure);
  offer("sex", new Map(sexesOf(measure).map((each) => [each, data.sexes[each]])), sex);
  offer("view", viewsOf(measure, sex), state.view);
  offer("shape", new Map(shapes), state.shape);
  const { layer } = currentScene();
  offer("method", new Map(methods), (layer.kind === "other" ? layer : lead).method);
  // The trend and the tests have one method each, which the caption names.
  $("method-choices").disabled = state.period !== null || !followsPeriod(state.view);
}

// The slider passes over an overlapping window in which most areas are withheld, and any window with no figures.
const isWorthAMap = ({ overlaps, estimate }) => estimate.filter((value) => value !== null).length > (overlaps ? estimate.length / 2 : 0);

function sliderPeriods() {
  const bySex = sexesOf(state.measure).map((sex) => seriesOf(state.measure, sex));
  return bySex[0].filter((_, n) => bySex.some((series) => series[n] && isWorthAMap(series[n]))).map(({ period }) => period);
}

function sliderPosition() {
  const periods = sliderPeriods();
  const position = periods.indexOf(state.period ?? leadLayer(state.measure, state.sex).period);
  return position < 0 ? periods.length - 1 : position;
}

function drawSlider() {
  const periods = sliderPeriods();
  $("time").hidden = periods.length < 2;
  if ($("time").hidden) return;
  $("period").max = periods.length - 1;
  $("period").value = sliderPosition();
  $("period").setAttribute("aria-valuetext", periods[sliderPosition()]);
  $("time").classList.toggle("idle", !followsPeriod(state.view));
  $("period-first").textContent = periods[0];
  $("period-last").textContent = periods.at(-1);
  $("play").textContent = state.playing ? say("Pause") : say("Play");
}

let playTimer = null;

function keepPlaying() {
  clearTimeout(playTimer);
  if (!state.playing) return;
  playTimer = setTimeout(() => {
    const [periods, next] = [sliderPeriods(), sliderPosition() + 1];
    update({ period: periods[Math.min(next, periods.length - 1)], playing: next < periods.length - 1 });
  }, PLAY_MILLISECONDS);
}

function togglePlay() {
  const periods = sliderPeriods();
  if (state.playing) update({ playing: false });
  else update({ playing: true, period: periods[sliderPosition() % (periods.length - 1)] });
}

export function startSwitches() {
  $("switches").addEventListener("change", ({ target: { name, value } }) => {
    if (name === "shape") morphTo(value);
    else update({ [name]: value });
  });
  // A click that leaves the thumb where it is fires no input event, but still chooses that period.
  for (const event of ["input", "click"]) {
    $("period").addEventListener(event, () => update({ period: sliderPeriods()[$("period").value], playing: false }));
  }
  $("play").addEventListener("click", togglePlay);
  watch([...SCENE, "shape"], drawSwitches);
  watch([...SCENE, "playing"], drawSlider);
  watch(["playing"], keepPlaying);
}
