// A framed plot with labelled axes, drawn at its container's size in pixels.

import { html, svg } from "./dom.js";

export const MARGIN = { left: 56, top: 8, right: 14, bottom: 38 };
// Room for one tick's text, in pixels.
const TICK_ROOM = { across: 72, up: 30 };

export function showEmpty(container, why) {
  container.replaceChildren(html("p", {}, why));
}

/** Returns the frame's `box`, the `root` drawing, `marks` clipped to the frame, and pixel scales for them. */
export function drawPlot(container, across, up, { right = MARGIN.right, sameScale = false } = {}) {
  const box = frameBox(container, right, sameScale && Math.abs((across.to - across.from) / (up.to - up.from)));
  const x = (value) => (box.width * (value - across.from)) / (across.to - across.from);
  const y = (value) => (box.height * (up.to - value)) / (up.to - up.from);
  const marks = svg("svg", { width: box.width, height: box.height });
  const root = svg(
    "g",
    { transform: `translate(${box.left} ${box.top})` },
    ...acrossAxis(across, x, box),
    ...upAxis(up, y, box),
    svg("rect", { class: "frame", width: box.width, height: box.height }),
    marks,
  );
  container.replaceChildren(svg("svg", { role: "img", "aria-label": `${up.label} against ${across.label}` }, root));
  return { box, root, marks, x, y };
}

export const uprightText = (x, y, text) =>
  svg("text", { transform: `translate(${x} ${y}) rotate(-90)`, "text-anchor": "middle" }, text);

function frameBox(container, right, aspect) {
  const roomAcross = Math.max(container.clientWidth - MARGIN.left - right, 1);
  const roomUp = Math.max(container.clientHeight - MARGIN.top - MARGIN.bottom, 1);
  const width = aspect ? Math.min(roomAcross, roomUp * aspect) : roomAcross;
  const height = aspect ? width / aspect : roomUp;
  return { left: MARGIN.left + (roomAcross - width) / 2, top: MARGIN.top + (roomUp - height) / 2, width, height };
}

export function acrossAxis(axis, x, { width, height }) {
  const ticks = axis.ticks(Math.max(width / TICK_ROOM.across, 2.5)).flatMap(({ value, text }) => [
    svg("path", { class: "grid", d: `M${x(value)} 0v${height}` }),
    svg("path", { class: "tick", d: `M${x(value)} ${height}v4` }),
    svg("text", { x: x(value), y: height + 17, "text-anchor": "middle" }, text),
  ]);
  return [...ticks, svg("text", { x: width / 2, y: height + 34, "text-anchor": "middle" }, axis.label)];
}

function upAxis(axis, y, { width, height }) {
  const ticks = axis.ticks(Math.max(height / TICK_ROOM.up, 2)).flatMap(({ value, text }) => [
    svg("path", { class: "grid", d: `M0 ${y(value)}h${width}` }),
    svg("path", { class: "tick", d: `M0 ${y(value)}h-4` }),
    svg("text", { x: -7, y: y(value) + 4, "text-anchor": "end" }, text),
  ]);
  return [...ticks, uprightText(11 - MARGIN.left, height / 2, axis.label)];
}
