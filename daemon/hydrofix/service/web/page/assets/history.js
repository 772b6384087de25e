// The span of the past that is shown: fetches it, keeps it up to date, scrolls it and exports it.

import { address, ask, isoTime, oneAtATime } from "./daemon.js";
import { byId, setText, utc } from "./dom.js";

// Past this many, the span is fetched again, and so thinned.
const MOST_FIXES = 1500;

// `until_s` is null while the span ends now.
const wanted = { until_s: null, run: null, now_s: null, count: 0, isStale: true };
let held = { fixes: [], count: 0, total: 0, earlier_s: null, until_s: 0 };
// The latest estimates, which the spectrogram needs wherever the span is.
let recent = [];
let onChange = () => {};

const span_s = () => Number(byId("span").value);
const keyOf = (fix) => `${fix.run_id} ${fix.seq} ${fix.start_s}`;
const endOfSpan = () => wanted.until_s ?? wanted.now_s ?? held.until_s;

export const isLive = () => wanted.until_s === null;
export const pastEnd = () => wanted.until_s;
export const recentFixes = () => (isLive() ? held.fixes : recent);

export function watchHistory(listener) {
  onChange = listener;
}

/** The `fixes` in the span, and its `ends_s`. */
export function shownPast() {
  const ends_s = [endOfSpan() - span_s(), endOfSpan()];
  return { ends_s, fixes: held.fixes.filter((fix) => fix.start_s >= ends_s[0] && fix.start_s <= ends_s[1]) };
}

export function followPulse({ run, count, now_s }) {
  const isNewRun = run !== wanted.run;
  const hasLeapt = now_s !== null && Math.abs(now_s - (wanted.now_s ?? held.until_s)) > span_s() / 2;
  if (isNewRun) held.count = 0;
  Object.assign(wanted, { run, count, now_s, isStale: wanted.isStale || isNewRun || (hasLeapt && isLive()) });
  if (wanted.isStale || count !== held.count) refresh();
}

const refresh = oneAtATime(async () => {
  if (wanted.count !== held.count) await takeRecent();
  if (wanted.isStale) await takeSpan();
  onChange();
});

async function takeRecent() {
  const { count, is_whole, fixes } = await ask("recent.json", { after: held.count });
  held.count = count;
  recent = merged(recent, fixes).slice(-MOST_FIXES / 5);
  if (!isLive()) return;
  const before = held.fixes.length;
  held.fixes = merged(held.fixes, fixes);
  held.total += held.fixes.length - before;
  const inSpan = held.fixes.filter((fix) => fix.start_s >= endOfSpan() - span_s());
  if (inSpan.length < held.fixes.length) held.earlier_s = held.fixes.at(-inSpan.length - 1).start_s;
  held.total -= held.fixes.length - inSpan.length;
  held.fixes = inSpan;
  wanted.isStale ||= !is_whole || held.fixes.length > MOST_FIXES;
}

async function takeSpan() {
  const asked = { until_s: wanted.until_s, span_s: span_s() };
  const end_s = wanted.until_s ?? (wanted.now_s === null ? null : wanted.now_s + 0.001);
  const past = await ask("past.json", { until: end_s && isoTime(end_s), span_s: asked.span_s });
  if (asked.until_s !== wanted.until_s || asked.span_s !== span_s()) return;
  const fixes = isLive() ? merged(past.fixes, recent.filter((fix) => fix.start_s >= past.until_s - 60)) : past.fixes;
  const total = Math.max(past.count, fixes.length);
  held = { fixes, total, count: held.count, earlier_s: past.earlier_s, until_s: past.until_s };
  wanted.isStale = false;
}

function merged(old, fresh) {
  const byKey = new Map([...old, ...fresh].map((fix) => [keyOf(fix), fix]));
  return [...byKey.values()].sort((one, other) => one.start_s - other.start_s);
}

export function showControls(site) {
  const { ends_s, fixes } = shownPast();
  const [since, until] = ends_s.map((seconds) => utc(seconds).slice(0, 19));
  const when = isLive() ? "" : `${since} to ${until.slice(since.slice(0, 10) === until.slice(0, 10) ? 11 : 0)}, `;
  const drawn = held.total > held.fixes.length ? `, ${fixes.length} drawn` : "";
  const total = drawn ? held.total : fixes.length;
  setText(byId("history-note"), `${when}${total.toLocaleString("en")} ${total === 1 ? "estimate" : "estimates"}${drawn}`);
  byId("earlier").disabled = held.earlier_s === null;
  byId("later").disabled = byId("now").disabled = isLive();
  byId("history").classList.toggle("past", !isLive());
  for (const link of byId("exports").querySelectorAll("a")) {
    const { format } = link.dataset;
    const query = { since: isoTime(ends_s[0]), until: isoTime(ends_s[1] + 0.001), limit: 1e9, format };
    link.hidden = format === "geojson" && !site.origin;
    link.href = address("api/v1/estimates", query);
    link.download = `${site.name} ${until.replaceAll(":", "")}.${format}`;
  }
}

function moveTo(until_s) {
  const isPresent = until_s === null || until_s >= (wanted.now_s ?? Date.now() / 1000);
  Object.assign(wanted, { until_s: isPresent ? null : until_s, isStale: true });
  refresh();
}

/** By half a span, or over a longer gap to the last estimate before it. */
function moveBack() {
  const halfBack_s = endOfSpan() - span_s() / 2;
  const isGap = !(shownPast().fixes[0]?.start_s < halfBack_s);
  moveTo(isGap ? Math.min(halfBack_s, held.earlier_s + span_s() / 20) : halfBack_s);
}

byId("earlier").addEventListener("click", moveBack);
byId("later").addEventListener("click", () => moveTo(endOfSpan() + span_s() / 2));
byId("now").addEventListener("click", () => moveTo(null));
byId("span").addEventListener("change", () => moveTo(wanted.until_s));
