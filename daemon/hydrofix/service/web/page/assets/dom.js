// Builds nodes. Text only ever becomes a text node, so nothing that a feed sends can be markup.

const TRACK_COLOURS = 6;

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children.filter(Boolean));
  return node;
}

export const byId = (id) => document.getElementById(id);

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** A rounded number that keeps the published one as its value, and shows it on hover. */
export const number = (key, value, decimals, unit = "") =>
  html("data", { "data-key": key, value, title: value }, value.toFixed(decimals) + unit);

/** One term of a description list. */
export const term = (name, ...value) => [html("dt", {}, name), html("dd", {}, ...value)];

export function inTrackColour(trackId, node) {
  node.style.setProperty("--track", `var(--track-${(trackId + TRACK_COLOURS - 1) % TRACK_COLOURS})`);
  return node;
}

export const utc = (seconds) => new Date(seconds * 1000).toISOString().replace("T", " ").slice(0, -1);

export const clockTime = (seconds) => utc(seconds).slice(11, 19);

export function setText(node, text) {
  // Writing the same text again would make a screen reader repeat it.
  if (node.textContent !== text) node.textContent = text;
}

export const capitalised = (key) => key[0].toUpperCase() + key.slice(1).replaceAll("_", " ");

/** The class that draws a source as one to act on, or not. */
export const verdict = (source) => (source.reliable ? "reliable" : "doubted");

export const trackLabel = (source) => `${source.track_id}${source.reliable ? "" : "?"}`;

/** The class that draws what came of an estimate. */
export function outcomeOf({ sources, heard, status }) {
  if (sources.length) return sources.some((source) => source.reliable) ? "reliable" : "doubted";
  if (status === "insufficient_data") return "lacking";
  return heard ? "heard" : "quiet";
}
