// The sources of the latest estimate, in figures.

import { byId, html, inTrackColour, number, term } from "./dom.js";

const COORDINATES = [
  ["Range", "range_m", " m"],
  ["Depth", "depth_m", " m"],
  ["Bearing", "bearing_deg", "°"],
];

export function showSources({ estimate }) {
  const cards = estimate.sources.map((source) => sourceCard(source, estimate.calibration));
  byId("sources").replaceChildren(...(cards.length ? cards : [absenceCard(estimate)]));
}

function absenceCard({ status, reason }) {
  const [title, why] =
    status === "no_source" ? ["No source", "Nothing stands out of the noise."] : ["Insufficient data", reason];
  return html("article", { class: "card source" }, html("h2", {}, title), html("p", { class: "quiet" }, why));
}

function sourceCard(source, calibration) {
  const card = html(
    "article",
    { class: "card source" },
    html("h2", {}, `Track ${source.track_id}`),
    html("dl", {}, ...figures(source).map((figure) => html("div", {}, ...figure))),
    html("ul", { class: "flags" }, ...doubts(source, calibration).map((doubt) => html("li", {}, doubt))),
  );
  return inTrackColour(source.track_id, card);
}

function figures(source) {
  const known = COORDINATES.filter(([, key]) => source[key] !== null);
  return [
    ...known.map(([name, key, unit]) => term(name, number(key, source[key], 1, unit), spread(source.sigma, key))),
    term("Power", number("power", source.power, 2)),
    term("Range rate", number("track.range_rate_m_s", source.track.range_rate_m_s, 1, " m/s")),
    ...(source.latitude_deg === null ? [] : chartPosition(source)),
  ];
}

function spread(sigma, key) {
  if (!Number.isFinite(sigma[key])) return null;
  return html("span", { class: "quiet" }, " σ\u00a0", number(`sigma.${key}`, sigma[key], sigma[key] < 1 ? 2 : 1));
}

const chartPosition = (source) => [
  term("Latitude", number("latitude_deg", source.latitude_deg, 5, "°")),
  term("Longitude", number("longitude_deg", source.longitude_deg, 5, "°")),
];

function doubts({ ambiguous, alternatives, on_edge }, calibration) {
  const rivals = `${alternatives.length} ${alternatives.length === 1 ? "rival" : "rivals"}`;
  return [
    ambiguous && `Ambiguous: ${rivals}`,
    on_edge && "On the edge of the search region",
    calibration?.settled === false && "Still calibrating",
  ].filter(Boolean);
}
