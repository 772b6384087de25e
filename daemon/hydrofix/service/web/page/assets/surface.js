// The ambiguity surface, in section and in plan, with the estimates on it.

import { axis } from "./axes.js";
import { drawChart, showEmpty, uprightText } from "./chart.js";
import { byId, html, svg } from "./dom.js";

// A map has one byte a cell, as view.py writes it.
const BRIGHTEST = 254;
const OUTSIDE = 255;
const SCALE = { room: 66, gap: 10, width: 10 };
const RING_RADIUS = 13;
const DIAMOND = "M0-11L11 0 0 11-11 0z";

// Viridis, whose lightness rises evenly.
const STOPS = [
  [68, 1, 84], [71, 45, 123], [59, 82, 139], [44, 114, 142], [33, 145, 140],
  [40, 174, 128], [94, 201, 98], [173, 220, 48], [253, 231, 37],
];
const COLOURS = Array.from({ length: BRIGHTEST + 1 }, (_, level) => {
  const place = (level / BRIGHTEST) * (STOPS.length - 1);
  const below = Math.min(Math.floor(place), STOPS.length - 2);
  return [...STOPS[below].map((low, part) => low + (STOPS[below + 1][part] - low) * (place - below)), 255];
});

export function showSurface({ section, plan, estimate, vertical, hydrophones_m }) {
  byId("plan-card").hidden = byId("hydrophone-key").hidden = vertical;
  byId("section-note").textContent = vertical ? "how well each place matches the data" : "best match over bearing";
  if (section) showSection(section, estimate.sources);
  else showEmpty(byId("section"), "No surface for this window");
  if (plan) showPlan(plan, estimate.sources, hydrophones_m);
  else showEmpty(byId("plan"), "No surface for this window");
}

function showSection(map, sources) {
  const depths = axis("Depth (m)", [...map.rows.edges_m].reverse());
  const chart = drawMap(byId("section"), map, axis("Range (m)", map.columns.edges_m), depths, false);
  markSources(chart, sources, "range_m", "depth_m");
}

function showPlan(map, sources, hydrophones) {
  const east = axis("East, x (m)", map.columns.edges_m);
  const chart = drawMap(byId("plan"), map, east, axis("North, y (m)", map.rows.edges_m), true);
  chart.marks.append(
    ...hydrophones.map(([x, y]) => svg("circle", { class: "hydrophone", cx: chart.x(x), cy: chart.y(y), r: 2.5 })),
  );
  markSources(chart, sources, "x_m", "y_m");
}

function drawMap(container, map, across, up, sameScale) {
  const chart = drawChart(container, across, up, { right: SCALE.room, sameScale });
  const cells = Uint8Array.from(atob(map.cells), (character) => character.charCodeAt(0));
  const picture = paint(cells, map.columns.count, chart.box);
  // Rows come in rising order, and a canvas draws its first row at the top.
  if (up.from < up.to) picture.style.scale = "1 -1";
  container.prepend(picture, drawColourScale(chart, map.peak));
  return chart;
}

function paint(cells, columns, box) {
  const canvas = html("canvas", { width: columns, height: cells.length / columns });
  const image = new ImageData(canvas.width, canvas.height);
  cells.forEach((level, cell) => level !== OUTSIDE && image.data.set(COLOURS[level], 4 * cell));
  canvas.getContext("2d").putImageData(image, 0, 0);
  for (const [side, pixels] of Object.entries(box)) canvas.style[side] = `${pixels}px`;
  return canvas;
}

function drawColourScale({ box, root }, peak) {
  const left = box.width + SCALE.gap;
  for (const { value, text } of axis("", [0, peak]).ticks(6)) {
    root.append(svg("text", { x: left + SCALE.width + 4, y: box.height * (1 - value / peak) + 4 }, text));
  }
  root.append(uprightText(box.width + SCALE.room - 2, box.height / 2, "Power"));
  const levels = COLOURS.map((_, level) => BRIGHTEST - level);
  return paint(levels, 1, { ...box, left: box.left + left, width: SCALE.width });
}

function markSources({ root, marks, x, y }, sources, across, up) {
  const at = (place) => `translate(${x(place[across])} ${y(place[up])})`;
  for (const source of sources) {
    const halfWidth = Math.abs(x(2 * source.sigma[across]) - x(0));
    const halfHeight = Math.abs(y(2 * source.sigma[up]) - y(0));
    const bars = `M${-halfWidth} 0H${halfWidth}M0 ${-halfHeight}V${halfHeight}`;
    marks.append(svg("path", { class: "estimate", transform: at(source), d: bars }));
    root.append(
      ...source.alternatives.map((rival) => svg("path", { class: "rival", transform: at(rival), d: DIAMOND })),
      svg("circle", { class: "estimate", transform: at(source), r: RING_RADIUS }),
      svg("text", { class: "label", transform: at(source), x: RING_RADIUS, y: -RING_RADIUS }, `${source.track_id}`),
    );
  }
}
