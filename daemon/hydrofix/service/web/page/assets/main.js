// Polls the daemon, and says plainly when what is shown is not live.

import { beep, isBellOn, raisedZones, showAlarms } from "./alarms.js";
import { showChart } from "./chart.js";
import { refreshClips, setUpClips } from "./clips.js";
import { ask, NoAnswer, oneAtATime } from "./daemon.js";
import { byId, clockTime, setText, utc } from "./dom.js";
import { faultyChannels, showHealth } from "./health.js";
import { followPulse, isLive, recentFixes, showControls, shownPast, watchHistory } from "./history.js";
import { showEventAge, showSources } from "./sources.js";
import { drawSpectrogram, markEvents, refreshSpectrogram, setUpSpectrogram } from "./spectrogram.js";
import { showSurfaces } from "./surfaces.js";
import { showTracks, tracksOf } from "./tracks.js";

const POLL_MS = 500;
const POLLS_FOR_CLIPS = 4;
// Estimates are overdue after three hops, or after this long if that is more.
const LEAST_OVERDUE_S = 10;
// A browser may shrink the page to nothing for a moment, as when it takes a picture of it.
const LEAST_WIDTH = 200;
// Callers take turns, so each stays on the chart for this long after its last call.
const CALLER_S = 60;
const STATE_NAMES = { live: "Live", waiting: "Waiting for data", stalled: "Stalled", disconnected: "Disconnected" };

let pulse = null;
let site = null;
// The latest estimate of each kind, the newest last, and the `run` and `count` at which they were asked for.
let latest = { key: null, views: [] };
let polls = 0;

function showState(state, notice = "") {
  // A watch that has ended must not pass for a quiet one.
  if (document.body.dataset.state === "live" && state !== "live") beep(2);
  document.body.dataset.state = state;
  setText(byId("state"), STATE_NAMES[state]);
  setText(byId("notice"), notice);
  byId("notice").hidden = !notice;
}

function showPulse({ ages_s, sound_age_s, now_s }) {
  document.title = `${raisedZones().size ? "⚠ " : ""}${site.name} · hydrofix`;
  setText(byId("clock"), now_s === null ? "" : `${utc(now_s).slice(0, 19)} UTC`);
  showEventAge(ages_s.event);
  // Events come when they will, so a site with no windows is judged by its sound.
  const age_s = site.has_windows ? ages_s.window : sound_age_s;
  if (age_s > Math.max(3 * site.hop_s, LEAST_OVERDUE_S)) {
    showState("stalled", `No new ${site.has_windows ? "estimate" : "sound"} has come. What is shown below is old.`);
  } else if (sound_age_s === null && Object.keys(ages_s).length === 0) {
    showState("waiting", `No estimate yet. The daemon is listening for a feed at ${site.frames.join(", ")}.`);
  } else {
    showState("live");
  }
}

const ofKind = (kind) => latest.views.find(({ estimate }) => estimate.kind === kind);

/** On a site of events alone, a window only tells of a quiet time or of a trouble, until the next event. */
function isNews({ estimate }) {
  if (site.has_windows || estimate.kind === "event") return true;
  return estimate.status === "insufficient_data" && estimate === latest.views.at(-1).estimate;
}

function drawLatest() {
  const views = ["window", "event"].map(ofKind).filter(Boolean);
  showSources(site, views.filter(isNews).map(({ estimate }) => estimate));
  showEventAge(pulse.ages_s.event);
  showSurfaces(site, ofKind("window"));
  showHealth(site, site.has_windows ? views[0] : latest.views.at(-1));
}

function presentSources({ fixes, ends_s }) {
  const calls = fixes.filter((fix) => fix.kind === "event" && fix.end_s > ends_s[1] - CALLER_S);
  const newest = [...latest.views.map(({ estimate }) => estimate), ...calls.reverse()].flatMap(({ sources }) => sources);
  return newest.filter((source, index) => newest.findIndex(({ track_id }) => track_id === source.track_id) === index);
}

function drawPast() {
  const past = shownPast();
  const tracks = tracksOf(past.fixes);
  const last = past.fixes.findLast(({ sources }) => sources.length);
  const sources = isLive() ? presentSources(past) : (last?.sources ?? []);
  const note = isLive() ? "" : `the past, to ${clockTime(past.ends_s[1])}`;
  showChart({ site, sources, tracks, note, alarms: raisedZones(), faulty: faultyChannels(latest.views.at(-1)) });
  showTracks(past, tracks, site.vertical, isLive());
  showControls(site);
  markEvents(recentFixes());
}

// What changes together is drawn once, so that the figures and the chart agree.
let isDrawing = false;
let drawnLatest = latest;
function drawSoon() {
  if (isDrawing) return;
  isDrawing = true;
  setTimeout(() => {
    isDrawing = false;
    if (drawnLatest !== latest) drawLatest();
    drawnLatest = latest;
    drawPast();
  }, 80);
}

const refreshLatest = oneAtATime(async () => {
  const key = `${pulse.run} ${pulse.version} ${pulse.count}`;
  if (key === latest.key) return;
  const views = await Promise.all(Object.keys(pulse.ages_s).map((kind) => ask(`${kind}.json`)));
  latest = { key, views: views.filter(Boolean) };
  drawSoon();
});

async function refresh() {
  const fresh = await ask("pulse.json");
  if (fresh.run !== pulse?.run || fresh.version !== pulse.version) {
    site = await ask("site.json");
    setText(byId("site"), site.name);
    document.querySelector("main").hidden = false;
    for (const setUp of [setUpSpectrogram, setUpClips]) setUp(site);
  }
  pulse = fresh;
  if (showAlarms(site, pulse.alarms)) drawSoon();
  showPulse(pulse);
  if (document.hidden) return;
  refreshLatest();
  followPulse(pulse);
  if (!byId("sound-card").hidden) refreshSpectrogram();
  if (site.has_clips && polls++ % POLLS_FOR_CLIPS === 0) refreshClips();
}

async function poll() {
  try {
    // A tab that no one is looking at asks for nothing, unless it must sound the alarms.
    if (!document.hidden || isBellOn()) await refresh();
  } catch (error) {
    if (!(error instanceof NoAnswer)) throw error;
    const old = site ? " What is shown below is old." : "";
    showState("disconnected", `The daemon does not answer. This page keeps trying.${old}`);
  } finally {
    setTimeout(poll, POLL_MS);
  }
}

watchHistory(drawSoon);
addEventListener("resize", () => {
  if (site && pulse && innerWidth >= LEAST_WIDTH) for (const draw of [drawLatest, drawPast, drawSpectrogram]) draw();
});
poll();
