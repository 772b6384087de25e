// The last minute of one channel's sound, with the site's tones, bands and events marked.

import { axis, roundStep, timeAxis } from "./axes.js";
import { ask, bytesOf, oneAtATime } from "./daemon.js";
import { byId, html, outcomeOf, setText, svg } from "./dom.js";
import { BRIGHTEST, drawColourScale, OUTSIDE, paint, SCALE_ROOM } from "./picture.js";
import { drawPlot, showEmpty } from "./plot.js";

// As sound.py writes it: levels are in tenths of a decibel.
const NO_SOUND = -32768;
// Noise alone should look dark and even, and a loud tone must not flatten the rest.
const SPAN_DB = { least: 25, most: 70 };
// A few snaps may be louder than anything of interest.
const QUANTILES = [0.1, 0.999];
const SAMPLED_ROWS = 5;
const LEAST_TOP_HZ = 50;
const TONES_EVERY_MS = 4000;

let site = null;
let events = [];
// What has come for one choice of channel and top: the last answer, and each column by its number.
let held = { choice: null, sound: null, columns: new Map(), last: null, tonesAskedAt: -Infinity };
let pointed = () => "";

export const chosenChannel = () => byId("channel").value;

export function setUpSpectrogram(newSite) {
  site = newSite;
  byId("sound-card").hidden = !site.has_windows && site.bands_hz.length === 0;
  const count = site.hydrophones_m.length;
  const channels = Array.from({ length: count }, (_, channel) => channel);
  const before = chosenChannel();
  byId("channel").replaceChildren(...channels.map((each) => html("option", { value: each }, `Channel ${each}`)));
  byId("channel").value = before && before < count ? before : channels.find((each) => !site.ignored.includes(each));
  held.choice = null;
}

export function markEvents(fixes) {
  events = fixes.filter((fix) => fix.kind === "event" && fix.heard);
}

export const refreshSpectrogram = oneAtATime(async () => {
  const [channel, top_hz] = [chosenChannel(), byId("top").value];
  const choice = `${channel} ${top_hz}`;
  if (held.choice !== choice) held = { choice, columns: new Map(), last: null, tonesAskedAt: -Infinity };
  const mine = held;
  const sound = await ask("sound.json", { channel, top_hz, after: mine.last });
  if (sound) keep(mine, sound);
  drawSpectrogram();
  if (performance.now() - mine.tonesAskedAt > TONES_EVERY_MS) {
    mine.tonesAskedAt = performance.now();
    showTones(await ask("tones.json", { channel }));
  }
});

function keep(mine, sound) {
  if (sound.first <= mine.last || sound.top_hz !== mine.sound?.top_hz) mine.columns.clear();
  const levels = new Int16Array(bytesOf(sound.levels).buffer);
  const count = levels.length / sound.rows;
  for (let column = 0; column < count; column++) {
    mine.columns.set(sound.first + column, levels.subarray(column * sound.rows, (column + 1) * sound.rows));
  }
  mine.sound = sound;
  mine.last = sound.first + count - 1;
  for (const column of mine.columns.keys()) {
    if (column < mine.last - sound.span_s / sound.step_s) mine.columns.delete(column);
  }
  offerTops(sound.nyquist_hz);
}

const hertz = (hz, digits = 3) =>
  hz >= 10000 ? `${Number((hz / 1000).toPrecision(digits))} kHz` : `${Number(hz.toPrecision(digits))} Hz`;

function offerTops(nyquist_hz) {
  const select = byId("top");
  if (select.dataset.nyquist === String(nyquist_hz)) return;
  select.dataset.nyquist = nyquist_hz;
  const tops = [Math.floor(nyquist_hz)];
  while (tops.at(-1) / 4 >= LEAST_TOP_HZ) tops.push(roundStep(tops.at(-1) / 4));
  select.replaceChildren(
    html("option", { value: "" }, "Site's band"),
    ...tops.map((top) => html("option", { value: top }, `To ${hertz(top, 4)}`)),
  );
}

function showTones(heard) {
  if (!heard) return setText(byId("tones"), "");
  const tones = heard.tones_hz.map((tone) => tone.toFixed(1)).join(", ");
  const bands = heard.bands_hz.map((band) => band.map(Math.round).join("–")).join(", ");
  const text = tones ? `Steady tones now: ${tones} Hz` : "No steady tone now";
  setText(byId("tones"), bands ? `${text}. Loud bands: ${bands} Hz` : text);
}

export function drawSpectrogram() {
  const { sound, columns, last } = held;
  const container = byId("spectrogram");
  byId("top").hidden = !sound;
  if (!sound) return showEmpty(container, "No samples have come on this channel");
  const count = Math.round(sound.span_s / sound.step_s);
  const ends_s = [(last + 1 - count) * sound.step_s, (last + 1) * sound.step_s];
  const [unit, unit_hz] = sound.top_hz >= 5000 ? ["kHz", 1000] : ["Hz", 1];
  const row_hz = sound.top_hz / sound.rows;
  const lowest = Math.floor(sound.bottom_hz / row_hz);
  const edges = [lowest, sound.rows].map((row) => ((row - 0.5) * row_hz) / unit_hz);
  const plot = drawPlot(container, timeAxis(ends_s), axis(`Frequency (${unit})`, edges), { right: SCALE_ROOM });

  const [low, high] = levelRange(columns, lowest);
  const cells = new Uint8Array(count * (sound.rows - lowest)).fill(OUTSIDE);
  for (let across = 0; across < count; across++) {
    const levels = columns.get(last + 1 - count + across) ?? [];
    for (let row = lowest; row < levels.length; row++) {
      if (levels[row] === NO_SOUND) continue;
      const share = Math.min(Math.max((levels[row] / 10 - low) / (high - low), 0), 1);
      cells[(sound.rows - 1 - row) * count + across] = share * BRIGHTEST;
    }
  }
  container.prepend(paint(cells, count, plot.box), drawColourScale(plot, [low, high], "dB re full scale²/Hz"));
  markSite(plot, (hz) => plot.y(hz / unit_hz), sound.top_hz);
  markEventsOn(plot, ends_s);
  pointed = (down) => {
    const share = 1 - (down - plot.box.top) / plot.box.height;
    return share < 0 || share > 1 ? "" : hertz(Math.max(unit_hz * (edges[0] + share * (edges[1] - edges[0])), 0), 4);
  };
}

/** From the quieter part of the background to the loudest sound, in steps that keep the colours still. */
function levelRange(columns, lowest) {
  const some = [];
  for (const [column, levels] of columns) {
    for (let row = Math.max(lowest, 2) + (column % SAMPLED_ROWS); row < levels.length; row += SAMPLED_ROWS) {
      if (levels[row] !== NO_SOUND) some.push(levels[row]);
    }
  }
  if (some.length === 0) return [-100, 0];
  const sorted = Int16Array.from(some).sort();
  const [quiet, high] = QUANTILES.map((share) => 5 * Math.round(sorted[Math.floor(share * some.length)] / 50));
  const low = Math.max(quiet, high - SPAN_DB.most);
  return [low, Math.max(high, low + SPAN_DB.least)];
}

function markSite({ root, marks, box }, y, top_hz) {
  for (const tone of site.tones_hz.filter((each) => each < top_hz)) {
    const hint = svg("title", {}, `The site listens at ${tone} Hz`);
    root.append(svg("path", { class: "tone", d: `M${box.width + 1} ${y(tone)}l8-4v8z` }, hint));
  }
  for (const [low, high] of site.bands_hz.filter(([each]) => each < top_hz)) {
    const hint = svg("title", {}, `The site listens from ${low} to ${high} Hz`);
    const top = Math.max(y(high), 0);
    root.append(svg("rect", { class: "band", x: box.width + 2, y: top, width: 5, height: y(low) - top }, hint));
    marks.append(svg("path", { class: "band-edge", d: `M0 ${y(low)}H${box.width}M0 ${y(high)}H${box.width}` }));
  }
}

function markEventsOn({ root, x }, [from_s, to_s]) {
  for (const event of events.filter((each) => each.end_s > from_s && each.start_s < to_s)) {
    const { start_s, end_s, seq } = event;
    const kind = outcomeOf(event);
    const left = x(Math.max(start_s, from_s));
    const width = Math.max(x(Math.min(end_s, to_s)) - left, 3);
    const hint = svg("title", {}, `Event ${seq}: ${kind}`);
    root.append(svg("rect", { class: `event ${kind}`, x: left, y: -8, width, height: 7 }, hint));
  }
}

for (const id of ["channel", "top"]) byId(id).addEventListener("change", refreshSpectrogram);
byId("spectrogram").addEventListener("pointermove", ({ clientY }) => {
  const { y } = byId("spectrogram").getBoundingClientRect();
  setText(byId("sound-pointer"), pointed(clientY - y));
});
byId("spectrogram").addEventListener("pointerleave", () => setText(byId("sound-pointer"), ""));
