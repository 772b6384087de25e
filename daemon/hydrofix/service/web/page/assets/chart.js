// The chart: tracks and sources over the site, north up. It can be dragged and zoomed.

import { circlePath, drawGrid, drawHydrophones, drawRegion, drawScaleAndNorth } from "./chart_base.js";
import { drawSeabed, drawZone, ringPath } from "./chart_base.js";
import { byId, inTrackColour, setText, svg, trackLabel, verdict } from "./dom.js";
import { degreesAndMinutes, projection } from "./graticule.js";
import { DIAMOND } from "./surfaces.js";

const MARGIN = 1.14;
const ZOOM = { least: 0.6, most: 4096 };
// Each label of a range ring has a bearing of its own.
const LABEL_BEARINGS_DEG = [45, 135, 315, 225];

const container = byId("chart");
// A `centre_m` of null is the site's, and "source" follows the first source.
let view = { centre_m: null, zoom: 1 };
let shown = null;
let frame = null;
let pointer = null;

/** `sources` are drawn in full, and `tracks` as dots and lines. */
export function showChart(scene) {
  shown = scene;
  const { site, sources, tracks, alarms, faulty } = scene;
  frame = frameOver(site.bounds_m, sources[0]);
  const marks = [
    ...drawSeabed(frame, site.seabed),
    ...drawGrid(frame, site.origin),
    drawRegion(frame, site.region, site.vertical),
    ...site.zones.map((zone) => drawZone(frame, zone, alarms.has(zone.name), site.hydrophones_m)),
    ...(site.vertical ? [] : tracks.map(drawTrack)),
    ...drawHydrophones(frame, site.hydrophones_m, faulty),
    ...sources.map(site.vertical ? drawRangeRing : drawSource),
    ...drawScaleAndNorth(frame),
  ];
  container.replaceChildren(svg("svg", { role: "img", "aria-label": "Chart, north up" }, ...marks));
  byId("zoom-source").hidden = site.vertical;
  byId("zoom-source").disabled = sources.length === 0;
  showNote();
}

function frameOver([[west, south], [east, north]], source) {
  const [width, height] = [container.clientWidth, container.clientHeight];
  const whole = Math.min(width / Math.max(east - west, 1), height / Math.max(north - south, 1)) / MARGIN;
  const scale = whole * view.zoom;
  const followed = source ? [source.x_m, source.y_m] : frame?.centre_m;
  const centre_m = (view.centre_m === "source" ? followed : view.centre_m) ?? [(west + east) / 2, (south + north) / 2];
  const x = (x_m) => width / 2 + (x_m - centre_m[0]) * scale;
  const y = (y_m) => height / 2 - (y_m - centre_m[1]) * scale;
  const metres = (across, down) => [centre_m[0] + (across - width / 2) / scale, centre_m[1] - (down - height / 2) / scale];
  const path = (points_m) => `M${points_m.map(([x_m, y_m]) => `${x(x_m).toFixed(1)} ${y(y_m).toFixed(1)}`).join("L")}`;
  return { width, height, scale, centre_m, x, y, metres, path, box_m: [...metres(0, height), ...metres(width, 0)] };
}

function drawTrack({ track_id, fixes }) {
  const placed = fixes.filter((fix) => fix.x_m !== null);
  const dots = placed.map((fix) =>
    svg("circle", { class: `fix ${verdict(fix)}`, cx: frame.x(fix.x_m), cy: frame.y(fix.y_m), r: 2 }),
  );
  const line = placed.filter((fix) => fix.reliable).map(({ track }) => [track.x_m, track.y_m]);
  const smoothed = line.length > 1 && svg("path", { class: "smoothed", d: frame.path(line) });
  return inTrackColour(track_id, svg("g", {}, ...dots, smoothed));
}

function drawSource(source) {
  if (source.x_m === null) return null;
  const at = (place) => `translate(${frame.x(place.x_m)} ${frame.y(place.y_m)})`;
  const { major_m, minor_m, turn_deg } = errorEllipse(source);
  const radii = { rx: 2 * major_m * frame.scale, ry: 2 * minor_m * frame.scale };
  const group = svg(
    "g",
    { class: `target ${verdict(source)}` },
    ...(source.alternatives ?? []).map((rival) => svg("path", { class: "rival", transform: at(rival), d: DIAMOND })),
    svg("ellipse", { class: "error", transform: `${at(source)} rotate(${-turn_deg})`, ...radii }),
    svg("circle", { class: "position", transform: at(source), r: 4.5 }),
    svg("text", { transform: at(source), x: 9, y: -8 }, `${trackLabel(source)} · ${source.depth_m.toFixed(0)} m deep`),
  );
  return inTrackColour(source.track_id, group);
}

/** The one whose spreads along east, north and the line of bearing are those of `sigma`. */
function errorEllipse({ sigma, bearing_deg }) {
  const [xx, yy, radial] = [sigma.x_m ** 2, sigma.y_m ** 2, sigma.range_m ** 2];
  const twice = (bearing_deg * Math.PI) / 90;
  const [sine, cosine] = [Math.sin(twice), Math.cos(twice)];
  // Due north or east the three do not tell how it leans, and it is taken to lie along the bearing.
  const alongBearing = (radial - (xx + yy) / 2) * sine;
  const xy = Math.abs(sine) < 0.05 ? alongBearing : (radial - (xx + yy) / 2 - ((yy - xx) / 2) * cosine) / sine;
  const [mean, spread] = [(xx + yy) / 2, Math.hypot((xx - yy) / 2, xy)];
  return {
    major_m: Math.sqrt(mean + spread),
    minor_m: Math.sqrt(Math.max(mean - spread, 0)),
    turn_deg: (Math.atan2(2 * xy, xx - yy) * 90) / Math.PI,
  };
}

function drawRangeRing(source, index) {
  const { range_m, sigma, depth_m } = source;
  const bearing = (LABEL_BEARINGS_DEG[index % LABEL_BEARINGS_DEG.length] * Math.PI) / 180;
  const [east, north] = [Math.sin(bearing), Math.cos(bearing)];
  const place = { x: frame.x(range_m * east) + 6 * east, y: frame.y(range_m * north) - 12 * north + 4 };
  const label = `${trackLabel(source)} · ${range_m.toFixed(0)} m`;
  const group = svg(
    "g",
    { class: `target ${verdict(source)}` },
    ...(source.alternatives ?? []).map((rival) => svg("path", { class: "rival", d: circlePath(frame, rival.range_m) })),
    svg("path", { class: "error", d: ringPath(frame, [-2, 2].map((side) => range_m + side * sigma.range_m)) }),
    svg("path", { class: "range-ring", d: circlePath(frame, range_m) }, svg("title", {}, `${depth_m.toFixed(0)} m deep`)),
    svg("text", { ...place, "text-anchor": east > 0 ? "start" : "end" }, label),
  );
  return inTrackColour(source.track_id, group);
}

function showNote() {
  const { site, note } = shown;
  const flat = site.seabed.contours.length ? "" : `${Number(site.seabed.depth_m.toFixed(1))} m of water`;
  const resting = note || (site.vertical ? "a vertical array tells no bearing" : flat);
  setText(byId("chart-note"), pointer ? placeText(site.origin, ...frame.metres(...pointer)) : resting);
}

function placeText(origin, x_m, y_m) {
  const bearing = ((Math.atan2(x_m, y_m) * 180) / Math.PI + 360) % 360;
  if (!origin) return `${Math.hypot(x_m, y_m).toFixed(0)} m at ${bearing.toFixed(0).padStart(3, "0")}°`;
  const [latitude, longitude] = projection(origin).toDegrees(x_m, y_m);
  return `${degreesAndMinutes(latitude, "NS", 3)} ${degreesAndMinutes(longitude, "EW", 3)}`;
}

function look(centre_m, zoom) {
  view = { centre_m, zoom: Math.min(Math.max(zoom, ZOOM.least), ZOOM.most) };
  showChart(shown);
}

/** Near enough for the source's ellipse to fill a part of the chart. */
function zoomToSource() {
  const { major_m } = errorEllipse(shown.sources[0]);
  const wanted = Math.min(frame.width, frame.height) / Math.max(24 * major_m, 20);
  look("source", Math.max((view.zoom * wanted) / frame.scale, 1));
}

byId("zoom-in").addEventListener("click", () => look(view.centre_m, view.zoom * 2));
byId("zoom-out").addEventListener("click", () => look(view.centre_m, view.zoom / 2));
byId("zoom-source").addEventListener("click", zoomToSource);
byId("zoom-all").addEventListener("click", () => look(null, 1));
container.addEventListener("dblclick", () => pointer && look(frame.metres(...pointer), view.zoom * 2));
container.addEventListener("pointerdown", ({ pointerId }) => container.setPointerCapture(pointerId));
container.addEventListener("pointermove", ({ clientX, clientY, buttons }) => {
  const { x, y } = container.getBoundingClientRect();
  const before = pointer;
  pointer = [clientX - x - container.clientLeft, clientY - y - container.clientTop];
  if (!buttons || !before) return showNote();
  const middle = [frame.width / 2, frame.height / 2];
  look(frame.metres(...middle.map((pixels, part) => pixels + before[part] - pointer[part])), view.zoom);
});
container.addEventListener("pointerleave", () => {
  pointer = null;
  showNote();
});
