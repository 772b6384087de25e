// The ambiguity surface, in section and in plan, with the estimates on it.

import { axis } from "./axes.js";
import { bytesOf } from "./daemon.js";
import { byId, svg, trackLabel, verdict } from "./dom.js";
import { drawColourScale, paint, SCALE_ROOM } from "./picture.js";
import { drawPlot, showEmpty } from "./plot.js";

const RING_RADIUS = 13;
export const DIAMOND = "M0-9L9 0 0 9-9 0z";

export function showSurfaces(site, view) {
  byId("section-card").hidden = !site.has_windows;
  byId("plan").hidden = site.vertical;
  byId("section-note").textContent = site.vertical
    ? "how well each place matches the sound"
    : "the best match over bearing, and over depth";
  if (!site.has_windows) return;
  if (view?.section) showSection(view.section, view.estimate.sources);
  else showEmpty(byId("section"), "No surface for this window");
  if (view?.plan) showPlan(view.plan, view.estimate.sources, site.hydrophones_m);
  else showEmpty(byId("plan"), "No surface for this window");
}

function showSection(map, sources) {
  const depths = axis("Depth (m)", [...map.rows.edges_m].reverse());
  const plot = drawMap(byId("section"), map, axis("Range (m)", map.columns.edges_m), depths, false);
  markSources(plot, sources, "range_m", "depth_m");
}

function showPlan(map, sources, hydrophones) {
  const east = axis("East, x (m)", map.columns.edges_m);
  const plot = drawMap(byId("plan"), map, east, axis("North, y (m)", map.rows.edges_m), true);
  plot.marks.append(
    ...hydrophones.map(([x, y]) => svg("circle", { class: "hydrophone", cx: plot.x(x), cy: plot.y(y), r: 2.5 })),
  );
  markSources(plot, sources, "x_m", "y_m");
}

function drawMap(container, map, across, up, sameScale) {
  const plot = drawPlot(container, across, up, { right: SCALE_ROOM, sameScale });
  const picture = paint(bytesOf(map.cells), map.columns.count, plot.box);
  // Rows come in rising order, and a canvas draws its first row at the top.
  if (up.from < up.to) picture.style.scale = "1 -1";
  container.prepend(picture, drawColourScale(plot, [0, map.peak], "Power"));
  return plot;
}

function markSources({ root, marks, x, y }, sources, across, up) {
  const at = (place) => `translate(${x(place[across])} ${y(place[up])})`;
  for (const source of sources) {
    const halfWidth = Math.abs(x(2 * source.sigma[across]) - x(0));
    const halfHeight = Math.abs(y(2 * source.sigma[up]) - y(0));
    const bars = `M${-halfWidth} 0H${halfWidth}M0 ${-halfHeight}V${halfHeight}`;
    const kind = `estimate ${verdict(source)}`;
    const label = trackLabel(source);
    marks.append(svg("path", { class: kind, transform: at(source), d: bars }));
    root.append(
      ...source.alternatives.map((rival) => svg("path", { class: "rival", transform: at(rival), d: DIAMOND })),
      svg("circle", { class: kind, transform: at(source), r: RING_RADIUS }),
      svg("text", { class: "label", transform: at(source), x: RING_RADIUS, y: -RING_RADIUS }, label),
    );
  }
}
