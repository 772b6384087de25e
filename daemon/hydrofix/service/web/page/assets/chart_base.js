// What stays still on the chart: the seabed, the grid, the region, zones, hydrophones, a scale and north.
// A `frame` has a `width` and `height`, its `box_m`, its `scale` in pixels a metre, and `x`, `y` and `path`.

import { axis, roundStep } from "./axes.js";
import { svg } from "./dom.js";
import { graticule, projection } from "./graticule.js";

const GRID_ROOM = { across: 110, up: 90 };
const LABEL_ROOM = { across: 44, up: 16 };
const MOST_NUMBERED = 16;
const ARC_STEP_DEG = 2;

const isWithin = ({ width, height }, x, y, edge) => x > edge && x < width - edge && y > edge && y < height - edge;

export function drawSeabed(frame, { contours }) {
  const shading = contours.map(({ depth_m, shallower }) =>
    svg("path", { class: depth_m > 0 ? "shoal" : "land", d: shallower.map(frame.path).join("") }),
  );
  const taken = [];
  const lines = contours.flatMap(({ depth_m, lines }) => [
    svg("path", { class: "contour", d: lines.map(frame.path).join("") }),
    depth_m > 0 && contourLabel(frame, depth_m, lines.flat(), taken),
  ]);
  return [...shading, ...lines];
}

/** Toward the lower left, where little else is, and clear of the labels so far. */
function contourLabel(frame, depth_m, points_m, taken) {
  const isClear = (x, y) =>
    taken.every((each) => Math.abs(each.x - x) > LABEL_ROOM.across || Math.abs(each.y - y) > LABEL_ROOM.up);
  const off = ({ x, y }) => Math.hypot(x - 0.25 * frame.width, y - 0.75 * frame.height);
  const [place] = points_m
    .map(([x_m, y_m]) => ({ x: frame.x(x_m), y: frame.y(y_m) }))
    .filter(({ x, y }) => isWithin(frame, x, y, 36) && isClear(x, y))
    .sort((one, other) => off(one) - off(other));
  if (!place) return null;
  taken.push(place);
  return svg("text", { class: "sounding", x: place.x, y: place.y + 4 }, `${depth_m} m`);
}

export function drawGrid(frame, origin) {
  const most = { across: frame.width / GRID_ROOM.across + 1, up: frame.height / GRID_ROOM.up + 1 };
  const { parallels, meridians } = origin ? graticule(projection(origin), frame.box_m, most) : metreGrid(frame, most);
  const line = ({ points }) => svg("path", { class: "grid", d: frame.path(points) });
  const labels = [
    ...parallels.map(({ text, points }) => ({ text, x: 4, y: frame.y(points[0][1]) - 3 })),
    ...meridians.map(({ text, points }) => ({ text, x: frame.x(points[0][0]) + 3, y: frame.height - 5 })),
  ].filter(({ x, y }) => x < frame.width - 60 && y > 14 && (x === 4 ? y < frame.height - 20 : x > 4));
  return [
    ...[...parallels, ...meridians].map(line),
    ...labels.map(({ text, x, y }) => svg("text", { class: "graduation", x, y }, text)),
  ];
}

function metreGrid({ box_m: [west, south, east, north] }, most) {
  const ticks = (ends, count, letters) =>
    axis("", ends, { text: (metres) => `${distance(Math.abs(metres))} ${metres ? letters[Number(metres < 0)] : ""}` })
      .ticks(count);
  return {
    parallels: ticks([south, north], most.up, "NS").map(({ value, text }) => ({
      text,
      points: [[west, value], [east, value]],
    })),
    meridians: ticks([west, east], most.across, "EW").map(({ value, text }) => ({
      text,
      points: [[value, south], [value, north]],
    })),
  };
}

const distance = (metres) =>
  metres >= 1000 ? `${Number((metres / 1000).toPrecision(7))} km` : `${Number(metres.toPrecision(7))} m`;

export function circlePath(frame, radius_m) {
  const radius = Math.max(radius_m, 0) * frame.scale;
  const half = (side) => `a${radius} ${radius} 0 1 0 ${2 * side * radius} 0`;
  return `M${frame.x(0) - radius} ${frame.y(0)}${half(1)}${half(-1)}z`;
}

export const ringPath = (frame, radii_m) => radii_m.map((radius_m) => circlePath(frame, radius_m)).join("");

export function drawRegion(frame, { range_m, bearing_deg, x_m, y_m }, vertical) {
  const outline = (points) => svg("path", { class: "region", d: `${frame.path(points)}z` });
  if (!range_m) return outline([[x_m[0], y_m[0]], [x_m[1], y_m[0]], [x_m[1], y_m[1]], [x_m[0], y_m[1]]]);
  const [first, last] = vertical ? [0, 360] : bearing_deg;
  if (last - first >= 360) return svg("path", { class: "region", d: ringPath(frame, range_m) });
  const steps = Math.ceil((last - first) / ARC_STEP_DEG);
  const arc = (radius_m) =>
    Array.from({ length: steps + 1 }, (_, step) => {
      const bearing = ((first + ((last - first) * step) / steps) * Math.PI) / 180;
      return [radius_m * Math.sin(bearing), radius_m * Math.cos(bearing)];
    });
  return outline([...arc(range_m[0]), ...arc(range_m[1]).reverse()]);
}

export function drawZone(frame, { name, range_m, polygon_m, depth_m }, isRaised, hydrophones_m) {
  const d = polygon_m ? `${frame.path(polygon_m)}z` : ringPath(frame, range_m);
  const corners = polygon_m ?? [[0, range_m[1]], [0, -range_m[1]]];
  const [eastings, northings] = [0, 1].map((part) => corners.map((corner) => corner[part]));
  const x = frame.x((Math.min(...eastings) + Math.max(...eastings)) / 2);
  const label = depth_m ? `${name}, ${depth_m[0]}–${depth_m[1]} m deep` : name;
  const [above, below] = [frame.y(Math.max(...northings)) - 5, frame.y(Math.min(...northings)) + 13];
  const isCovered = hydrophones_m.some(
    ([x_m, y_m]) => Math.abs(frame.x(x_m) - x) < LABEL_ROOM.across && Math.abs(frame.y(y_m) + 8 - above) < LABEL_ROOM.up,
  );
  return svg(
    "g",
    { class: isRaised ? "zone raised" : "zone" },
    svg("path", { d }),
    svg("text", { x, y: isCovered ? below : above }, label),
  );
}

export function drawHydrophones(frame, hydrophones_m, faulty) {
  const taken = [];
  return hydrophones_m.flatMap(([x_m, y_m, depth_m], channel) => {
    const [x, y] = [frame.x(x_m), frame.y(y_m)];
    const isAlone = hydrophones_m.every(
      ([east, north], other) => other === channel || Math.hypot(frame.x(east) - x, frame.y(north) - y) > 14,
    );
    const hint = svg("title", {}, `Channel ${channel}, ${depth_m} m deep`);
    const kind = faulty.has(channel) ? "hydrophone faulty" : "hydrophone";
    const isNumbered = isAlone && taken.push(channel) <= MOST_NUMBERED;
    return [
      svg("circle", { class: kind, cx: x, cy: y, r: 3.5 }, hint),
      isNumbered && svg("text", { x: x + 6, y: y + 12 }, `${channel}`),
    ];
  });
}

export function drawScaleAndNorth({ width, height, scale }) {
  const length_m = roundStep(width / 10 / scale);
  const [right, bottom] = [width - 14, height - 28];
  return [
    svg(
      "g",
      { class: "scale" },
      svg("path", { d: `M${right} ${bottom - 5}v5h${-length_m * scale}v-5` }),
      svg("text", { x: right - (length_m * scale) / 2, y: bottom - 6 }, distance(length_m)),
    ),
    svg(
      "g",
      { class: "north", transform: `translate(${width - 20} 18)` },
      svg("path", { d: "M0 5l6 20-6-5-6 5z" }),
      svg("text", {}, "N"),
    ),
  ];
}
