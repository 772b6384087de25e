// Pictures of one byte a cell, and their colour scale.

import { axis } from "./axes.js";
import { html, svg } from "./dom.js";
import { uprightText } from "./plot.js";

// As view.py writes them.
export const BRIGHTEST = 254;
export const OUTSIDE = 255;
export const SCALE_ROOM = 70;
const SCALE = { gap: 14, width: 8 };

// Viridis, whose lightness rises evenly.
const STOPS = [
  [68, 1, 84], [71, 45, 123], [59, 82, 139], [44, 114, 142], [33, 145, 140],
  [40, 174, 128], [94, 201, 98], [173, 220, 48], [253, 231, 37],
];
const COLOURS = new Uint32Array(OUTSIDE + 1);
for (let level = 0; level <= BRIGHTEST; level++) {
  const place = (level / BRIGHTEST) * (STOPS.length - 1);
  const below = Math.min(Math.floor(place), STOPS.length - 2);
  const colour = STOPS[below].map((low, part) => low + (STOPS[below + 1][part] - low) * (place - below));
  new Uint8Array(COLOURS.buffer).set([...colour, 255], 4 * level);
}

/** The first row is at the top. */
export function paint(cells, columns, box) {
  const canvas = html("canvas", { width: columns, height: cells.length / columns });
  const image = new ImageData(canvas.width, canvas.height);
  const pixels = new Uint32Array(image.data.buffer);
  for (let cell = 0; cell < cells.length; cell++) pixels[cell] = COLOURS[cells[cell]];
  canvas.getContext("2d").putImageData(image, 0, 0);
  for (const [side, size] of Object.entries(box)) canvas.style[side] = `${size}px`;
  return canvas;
}

export function drawColourScale({ box, root }, [low, high], label) {
  const left = box.width + SCALE.gap;
  for (const { value, text } of axis("", [low, high]).ticks(5)) {
    const y = (box.height * (high - value)) / (high - low) + 4;
    root.append(svg("text", { x: left + SCALE.width + 3, y }, text));
  }
  root.append(uprightText(box.width + SCALE_ROOM - 2, box.height / 2, label));
  const levels = Array.from({ length: BRIGHTEST + 1 }, (_, level) => BRIGHTEST - level);
  return paint(levels, 1, { ...box, left: box.left + left, width: SCALE.width });
}
