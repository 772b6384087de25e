// The state of the channels, the feed and the calibration.

import { around, axis, countAxis } from "./axes.js";
import { drawPlot, showEmpty } from "./plot.js";
import { byId, capitalised, html, number, svg, term, utc } from "./dom.js";

// Healthy channels differ by a few decibels, which should look small.
const LEAST_LEVEL_SPAN_DB = 30;
const UNITS = { m: " m", m_s: " m/s", deg: "°" };

export const faultyChannels = (view) => new Set(Object.values(view?.estimate.channels_excluded ?? {}).flat());

export function showHealth(site, view) {
  for (const card of document.querySelectorAll("#health .live")) card.hidden = !view;
  if (!view) return;
  byId("calibration").parentElement.hidden = !site.has_windows;
  const { estimate, levels_db } = view;
  const faults = Object.entries(estimate.channels_excluded).filter(([, channels]) => channels.length);
  byId("channel-count").textContent = `${estimate.channels_used.length} of ${site.hydrophones_m.length} in use`;
  byId("faults").replaceChildren(...faults.map(faultFlag));
  drawLevels(levels_db, faultyChannels(view));
  byId("feed").replaceChildren(...feedTerms(estimate).flat());
  byId("calibration").replaceChildren(...calibrationTerms(estimate.calibration).flat());
}

function faultFlag([fault, channels]) {
  const which = `${channels.length === 1 ? "Channel" : "Channels"} ${channels.join(", ")}`;
  return html("li", {}, `${which}: ${fault.replaceAll("_", " ")}`);
}

function drawLevels(levels, excluded) {
  const heard = levels.filter((level) => level !== null);
  if (levels.length === 0) return showEmpty(byId("levels"), "This feed has no levels");
  if (heard.length === 0) return showEmpty(byId("levels"), "No channel is heard");
  // A dead channel may be hundreds of decibels down, and must not flatten the rest.
  const sound = levels.filter((level, channel) => level !== null && !excluded.has(channel));
  const up = axis("Level (dB)", around(sound.length ? sound : heard, LEAST_LEVEL_SPAN_DB));
  const { marks, box, x, y } = drawPlot(byId("levels"), countAxis("Channel", levels.length), up);
  levels.forEach((level, channel) => {
    const column = { x: x(channel - 0.4), width: x(0.8) - x(0) };
    const leftOut = excluded.has(channel);
    if (leftOut) marks.append(svg("rect", { class: "excluded-band", ...column, height: box.height }));
    if (level === null) return;
    const bar = { ...column, y: y(level), height: Math.max(box.height - y(level), 0) };
    const hint = svg("title", {}, `Channel ${channel}: ${level.toFixed(1)} dB`);
    marks.append(svg("rect", { class: leftOut ? "level excluded" : "level", ...bar }, hint));
  });
}

const feedTerms = (estimate) => [
  term(capitalised(estimate.kind), number("seq", estimate.seq, 0)),
  term("Ends (UTC)", utc(estimate.end_ns / 1e9).slice(0, -2)),
  term("Site version", estimate.site_version),
  term("Run", estimate.run_id),
];

function calibrationTerms(calibration) {
  if (calibration === null) return [term("State", "Off: nothing is fitted")];
  const warning = (text) => html("span", { class: "warning" }, text);
  const values = Object.entries(calibration).filter(([, value]) => typeof value === "number").map(([key, value]) => {
    const [, words, unit] = key.match(/^(.*?)(?:_(m|m_s|deg))?$/);
    return term(capitalised(words), calibration.at_bound.includes(key) && warning("on its bound "), number(key, value, 1, UNITS[unit] ?? ""));
  });
  return [term("State", calibration.settled ? "Settled" : warning("Not settled: positions may be wrong")), ...values];
}
