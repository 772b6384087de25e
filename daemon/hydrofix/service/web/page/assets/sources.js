// The sources of the latest window and of the latest event, in figures and in words.

import { byId, capitalised, clockTime, html, inTrackColour, number, setText, term, verdict } from "./dom.js";
import { degreesAndMinutes } from "./graticule.js";

const COORDINATES = [
  ["Range", "range_m", " m"],
  ["Depth", "depth_m", " m"],
  ["Bearing", "bearing_deg", "°"],
];

export function showSources(site, estimates) {
  const cards = estimates.flatMap((estimate) =>
    estimate.sources.length ? estimate.sources.map((source) => sourceCard(site, estimate, source)) : absenceCard(estimate),
  );
  if (site.has_events && !estimates.some(({ kind }) => kind === "event")) {
    cards.push(wordsCard("quiet", "No event yet", "Nothing has been heard since the daemon started."));
  }
  byId("sources").replaceChildren(...cards);
}

/** The latest event may be long past. */
export function showEventAge(age_s) {
  const [unit, size_s] = [["h", 3600], ["min", 60]].find(([, each]) => age_s >= 2 * each) ?? ["s", 1];
  for (const node of document.querySelectorAll(".age")) setText(node, `, ${Math.floor(age_s / size_s)} ${unit} ago`);
}

const wordsCard = (outcome, title, why, when) =>
  html(
    "article",
    { class: `card source ${outcome}` },
    html("div", { class: "name" }, html("h2", {}, title), when),
    html("p", { class: "quiet" }, why),
  );

function absenceCard(estimate) {
  const when = eventTime(estimate);
  if (estimate.status === "insufficient_data") return wordsCard("lacking", "Insufficient data", estimate.reason, when);
  if (!estimate.heard) return wordsCard("quiet", "No source", "Nothing stands out of the noise.", when);
  const why = "There is a sound, and the model can't say where. It may lie outside the region, or the ocean may be wrong.";
  return wordsCard("heard", "Heard, not placed", why, when);
}

const eventTime = ({ kind, start_ns }) =>
  kind === "event" &&
  html("p", { class: "when quiet" }, `Event at ${clockTime(start_ns / 1e9)}`, html("span", { class: "age" }));

function sourceCard(site, estimate, source) {
  const name = html(
    "div",
    { class: "name" },
    html("h2", {}, `Track ${source.track_id}`),
    html("span", { class: `verdict ${verdict(source)}` }, capitalised(verdict(source))),
    eventTime(estimate),
  );
  const explained = (doubt) => html("li", {}, html("b", {}, `${capitalised(doubt)}: `), `${site.doubts[doubt]}.`);
  const card = html(
    "article",
    { class: `card source ${verdict(source)}` },
    name,
    html("dl", {}, ...figures(source).map((figure) => html("div", {}, ...figure))),
    html("ul", { class: "flags zones" }, ...source.zones.map((zone) => html("li", {}, `In ${zone}`))),
    html("ul", { class: "doubts" }, ...source.doubts.map(explained)),
  );
  return inTrackColour(source.track_id, card);
}

function figures(source) {
  const known = COORDINATES.filter(([, key]) => source[key] !== null);
  return [
    ...known.map(([name, key, unit]) => term(name, number(key, source[key], 1, unit), spread(source.sigma, key))),
    term("Range rate", number("track.range_rate_m_s", source.track.range_rate_m_s, 1, " m/s")),
    term("Power", number("power", source.power, 2)),
    source.fit !== null && term("Fit", number("fit", source.fit, 2)),
    source.latitude_deg !== null && term("Position", ...position(source, "")),
    // A track of events knows more than its last one: a pinger's tightens with each ping.
    Number.isFinite(source.track.sigma?.x_m) && term("Track", ...position(source.track, "track."), trackSpread(source.track)),
  ].filter(Boolean);
}

function spread(sigma, key) {
  if (!Number.isFinite(sigma[key])) return null;
  return html("span", { class: "quiet" }, " σ\u00a0", number(`sigma.${key}`, sigma[key], sigma[key] < 1 ? 2 : 1));
}

const trackSpread = ({ sigma }) => html("span", { class: "quiet" }, `σ\u00a0${Math.max(sigma.x_m, sigma.y_m).toFixed(1)}\u00a0m`);

function position(place, prefix) {
  const part = (key, text) => html("data", { class: "angle", "data-key": prefix + key, value: place[key], title: place[key] }, text);
  if (place.latitude_deg === null) {
    return [part("x_m", `${place.x_m.toFixed(1)} m east`), part("y_m", `${place.y_m.toFixed(1)} m north`)];
  }
  return [["latitude_deg", "NS"], ["longitude_deg", "EW"]].map(([key, sides]) => part(key, degreesAndMinutes(place[key], sides, 3)));
}
