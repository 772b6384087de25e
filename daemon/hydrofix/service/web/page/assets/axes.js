// An axis has a `label`, the values `from` its left or bottom end `to` the other, and `ticks(most)`.

import { utc } from "./dom.js";

const CLOCK_STEPS_S = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200];
const DAY_S = 86400;

export function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= least);
}

const clockStep = (least) => CLOCK_STEPS_S.find((step) => step >= least) ?? DAY_S * Math.ceil(least / DAY_S);

const plainText = (value) => String(Number(value.toPrecision(10))).replace("-", "−");

export function axis(label, [from, to], { text = plainText, step = roundStep } = {}) {
  const [low, high] = [Math.min(from, to), Math.max(from, to)];
  function ticks(most) {
    const size = step((high - low) / most);
    const first = Math.ceil(low / size);
    const values = Array.from({ length: Math.floor(high / size) - first + 1 }, (_, index) => (first + index) * size);
    return values.map((value) => ({ value, text: text(value) }));
  }
  return { label, from, to, ticks };
}

export function timeAxis(ends) {
  const span_s = ends[1] - ends[0];
  const [from, to] = span_s > DAY_S ? [5, 16] : [11, span_s > 1200 ? 16 : 19];
  const step = (least) => clockStep(span_s > DAY_S ? 1.3 * least : least);
  return axis("Time (UTC)", ends, { text: (seconds) => utc(seconds).slice(from, to), step });
}

export const countAxis = (label, count) =>
  axis(label, [-0.5, count - 0.5], { step: (least) => roundStep(Math.max(least, 1)) });

/** Ends that hold all the values with room to spare, and lie at least `leastSpan` apart. */
export function around(values, leastSpan) {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  const half = Math.max((high - low) * 1.1, leastSpan) / 2;
  return [(low + high) / 2 - half, (low + high) / 2 + half];
}
