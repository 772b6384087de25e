// The past against time: what came of each estimate, and each track's coordinates.

import { around, axis, timeAxis } from "./axes.js";
import { byId, html, inTrackColour, outcomeOf, svg, verdict } from "./dom.js";
import { acrossAxis, drawPlot, MARGIN, showEmpty } from "./plot.js";

// Least spans keep a still source from filling its plot with noise.
const LEAST_SPAN = { time_s: 20, range_m: 50, depth_m: 10, bearing_deg: 5 };
const MOST_IN_LEGEND = 10;
const STRIP_HEIGHT = 18;
// From the least to the most worth seeing, which is drawn last.
const OUTCOMES = {
  quiet: "No source",
  lacking: "Too little data",
  heard: "Heard, not placed",
  doubted: "Doubted",
  reliable: "Reliable",
};

/** Ids begin again with each run of the daemon, and the first release's runs differ only by `seq`. */
export function tracksOf(fixes) {
  const tracks = new Map();
  let unnamed = { run: 0, seq: -1 };
  for (const { run_id, seq, kind, start_s, end_s, sources } of fixes) {
    if (!run_id) unnamed = { run: unnamed.run + (seq <= unnamed.seq), seq };
    for (const source of sources) {
      const key = `${run_id || unnamed.run} ${kind} ${source.track_id}`;
      if (!tracks.has(key)) tracks.set(key, { track_id: source.track_id, fixes: [] });
      tracks.get(key).fixes.push({ time_s: (start_s + end_s) / 2, ...source });
    }
  }
  return [...tracks.values()];
}

/** A live span that is not yet full shows only the part that is. */
export function showTracks({ fixes, ends_s: [since_s, until_s] }, tracks, vertical, isLive) {
  const first_s = isLive ? Math.min(fixes[0]?.start_s ?? since_s, until_s - LEAST_SPAN.time_s) : since_s;
  const time = timeAxis([first_s, until_s]);
  drawStrip(fixes, time);
  byId("tracks").hidden = tracks.length === 0;
  byId("track-bearing").hidden = vertical;
  drawCoordinate(byId("track-range"), tracks, time, "range_m", (ends) => axis("Range (m)", ends));
  drawCoordinate(byId("track-depth"), tracks, time, "depth_m", (ends) => axis("Depth (m)", ends.reverse()));
  drawCoordinate(byId("track-bearing"), tracks, time, "bearing_deg", (ends) => axis("Bearing (°)", ends));
  const ids = [...new Set(tracks.map((track) => track.track_id))].slice(-MOST_IN_LEGEND);
  const note = html("li", {}, "Hollow dots are doubted; lines are smoothed");
  byId("track-legend").replaceChildren(...ids.map(legendEntry), ...(ids.length ? [note] : []));
}

function drawStrip(fixes, time) {
  const container = byId("strip");
  const present = Object.keys(OUTCOMES).filter((outcome) => fixes.some((fix) => outcomeOf(fix) === outcome));
  const entry = (outcome) => html("li", {}, html("span", { class: `key outcome ${outcome}` }), OUTCOMES[outcome]);
  byId("strip-legend").replaceChildren(...present.toReversed().map(entry));
  if (fixes.length === 0) return showEmpty(container, "No estimates in this span");
  const box = { width: container.clientWidth - MARGIN.left - MARGIN.right, height: STRIP_HEIGHT };
  const x = (seconds) => (box.width * (seconds - time.from)) / (time.to - time.from);
  const bar = ({ start_s, end_s }) => `M${x(start_s)} 0h${Math.max(x(end_s) - x(start_s), 2)}v${box.height}H${x(start_s)}z`;
  const bars = present.map((outcome) =>
    svg("path", { class: `outcome ${outcome}`, d: fixes.filter((fix) => outcomeOf(fix) === outcome).map(bar).join("") }),
  );
  const root = svg(
    "g",
    { transform: `translate(${MARGIN.left} 4)` },
    ...acrossAxis({ ...time, label: "" }, x, box),
    svg("svg", box, ...bars),
    svg("rect", { class: "frame", ...box }),
  );
  container.replaceChildren(svg("svg", { role: "img", "aria-label": "What came of each estimate" }, root));
}

function drawCoordinate(container, tracks, time, key, axisOver) {
  const values = tracks.flatMap(({ fixes }) => fixes.map((fix) => fix[key])).filter((value) => value !== null);
  if (values.length === 0) return showEmpty(container, "No tracks");
  const { marks, x, y } = drawPlot(container, time, axisOver(around(values, LEAST_SPAN[key])));
  for (const { track_id, fixes } of tracks) {
    const dots = fixes.map((fix) => svg("circle", { class: `fix ${verdict(fix)}`, cx: x(fix.time_s), cy: y(fix[key]), r: 2.5 }));
    const steps = fixes.filter((fix) => fix.reliable).map((fix, index, trusted) => {
      const lift = index === 0 || crossesNorth(key, trusted[index - 1].track, fix.track);
      return `${lift ? "M" : "L"}${x(fix.time_s)} ${y(fix.track[key])}`;
    });
    marks.append(inTrackColour(track_id, svg("g", {}, ...dots, svg("path", { class: "smoothed", d: steps.join("") }))));
  }
}

const crossesNorth = (key, before, after) => key === "bearing_deg" && Math.abs(after[key] - before[key]) > 180;

const legendEntry = (trackId) =>
  html("li", {}, inTrackColour(trackId, html("span", { class: "key" })), `Track ${trackId}`);
