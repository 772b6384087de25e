// Each track's coordinates against time.

import { around, axis, timeAxis } from "./axes.js";
import { drawChart, showEmpty } from "./chart.js";
import { byId, html, inTrackColour, svg } from "./dom.js";

// Least spans keep a still source from filling its chart with noise.
const LEAST_SPAN = { time_s: 20, range_m: 50, depth_m: 10, bearing_deg: 5 };
const MOST_IN_LEGEND = 12;

export function showTracks({ history, vertical }) {
  const tracks = groupByTrack(history);
  const time = timeAxis(around([history[0].time_s, history.at(-1).time_s], LEAST_SPAN.time_s));
  byId("track-bearing").hidden = vertical;
  drawCoordinate(byId("track-range"), tracks, time, "range_m", (ends) => axis("Range (m)", ends));
  drawCoordinate(byId("track-depth"), tracks, time, "depth_m", (ends) => axis("Depth (m)", ends.reverse()));
  drawCoordinate(byId("track-bearing"), tracks, time, "bearing_deg", (ends) => axis("Bearing (°)", ends));
  byId("track-legend").replaceChildren(...[...tracks.keys()].slice(-MOST_IN_LEGEND).map(legendEntry));
}

function groupByTrack(history) {
  const tracks = new Map();
  for (const { time_s, sources } of history) {
    for (const source of sources) {
      if (!tracks.has(source.track_id)) tracks.set(source.track_id, []);
      tracks.get(source.track_id).push({ time_s, ...source });
    }
  }
  return tracks;
}

function drawCoordinate(container, tracks, time, key, axisOver) {
  const values = [...tracks.values()].flat().map((fix) => fix[key]).filter((value) => value !== null);
  if (values.length === 0) return showEmpty(container, "No tracks lately");
  const { marks, x, y } = drawChart(container, time, axisOver(around(values, LEAST_SPAN[key])));
  for (const [trackId, fixes] of tracks) {
    const dots = fixes.map((fix) => svg("circle", { class: "fix", cx: x(fix.time_s), cy: y(fix[key]), r: 2.5 }));
    const steps = fixes.map((fix, index) => {
      const lift = index === 0 || crossesNorth(key, fixes[index - 1].track, fix.track);
      return `${lift ? "M" : "L"}${x(fix.time_s)} ${y(fix.track[key])}`;
    });
    marks.append(inTrackColour(trackId, svg("g", {}, ...dots, svg("path", { class: "smoothed", d: steps.join("") }))));
  }
}

const crossesNorth = (key, before, after) => key === "bearing_deg" && Math.abs(after[key] - before[key]) > 180;

const legendEntry = (trackId) =>
  html("li", {}, inTrackColour(trackId, html("span", { class: "key" })), `Track ${trackId}`);
