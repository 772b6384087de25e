// Polls the daemon, and says plainly when what is shown is not live.

import { byId } from "./dom.js";
import { showHealth } from "./health.js";
import { showSources } from "./sources.js";
import { showSurface } from "./surface.js";
import { showTracks } from "./tracks.js";

const POLL_MS = 500;
// Long enough for a slow link to carry a surface.
const TIMEOUT_MS = 15000;
// Estimates are overdue after three hops, or after this long if that is more.
const LEAST_OVERDUE_S = 10;
const STATE_NAMES = { live: "Live", waiting: "Waiting for data", stalled: "Stalled", disconnected: "Disconnected" };

let shown = { stamp: null, view: null };

async function fetchJson(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error(`${path} gave status ${response.status}`);
  return response.json();
}

function setText(node, text) {
  // Writing the same text again would make a screen reader repeat it.
  if (node.textContent !== text) node.textContent = text;
}

function showState(state, notice = "") {
  document.body.dataset.state = state;
  setText(byId("state"), STATE_NAMES[state]);
  setText(byId("notice"), notice);
  byId("notice").hidden = !notice;
}

function showPulse({ site, frames, hop_s, age_s }) {
  document.title = `${site} · hydrofix`;
  setText(byId("site"), site);
  if (age_s === null) {
    showState("waiting", `No estimate yet. The daemon is listening for a feed at ${frames.join(", ")}.`);
  } else if (age_s > Math.max(3 * hop_s, LEAST_OVERDUE_S)) {
    showState("stalled", "No new estimate has come. What is shown below is old.");
  } else {
    showState("live");
  }
}

function draw() {
  document.querySelector("main").hidden = shown.view === null;
  if (shown.view === null) return;
  for (const show of [showSources, showSurface, showTracks, showHealth]) show(shown.view);
}

async function refresh() {
  const before = shown;
  try {
    const pulse = await fetchJson("pulse.json");
    if (pulse.stamp !== shown.stamp) shown = { stamp: pulse.stamp, view: await fetchJson("window.json") };
    showPulse(pulse);
  } catch {
    const old = shown.view ? " What is shown below is old." : "";
    showState("disconnected", `The daemon does not answer. This page keeps trying.${old}`);
  }
  if (shown !== before) draw();
}

async function poll() {
  try {
    // A tab that no one is looking at asks for nothing.
    if (!document.hidden) await refresh();
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

addEventListener("resize", draw);
poll();
