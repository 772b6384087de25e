// The latest clips, to play or to save.

import { address, ask, isoTime, oneAtATime } from "./daemon.js";
import { byId, html, setText, utc } from "./dom.js";
import { pastEnd } from "./history.js";
import { chosenChannel } from "./spectrogram.js";

const MOST_LISTED = 30;
const CAUSES = { event: "Event", entry: "Zone entry" };

const player = byId("player");
const rows = new Map();
let playing = null;

export function setUpClips({ has_clips, shift_hz }) {
  byId("clips-card").hidden = !has_clips;
  const moved = `played ${Math.abs(shift_hz)} Hz ${shift_hz < 0 ? "lower" : "higher"}`;
  setText(byId("clips-note"), shift_hz ? moved : "");
}

export const refreshClips = oneAtATime(async () => {
  const clips = await ask("api/v1/clips", { limit: MOST_LISTED, until: pastEnd() && isoTime(pastEnd()) });
  const list = byId("clips");
  // A list that moved under the pointer would play the wrong clip.
  if (rows.size && list.matches(":hover")) return;
  const listed = new Set(clips.map(({ name }) => name));
  for (const name of rows.keys()) if (!listed.has(name)) rows.delete(name);
  for (const clip of clips) if (!rows.has(clip.name)) rows.set(clip.name, row(clip));
  const wanted = clips.map(({ name }) => rows.get(name));
  if (wanted.length === 0) list.replaceChildren(html("li", { class: "quiet" }, "None yet"));
  else if (wanted.some((each, index) => each !== list.children[index])) list.replaceChildren(...wanted);
});

function row({ name, start_ns, cause, seq }) {
  const path = `api/v1/clips/${name}`;
  const button = html("button", {}, "Play");
  button.addEventListener("click", () => toggle(button, path));
  return html(
    "li",
    {},
    button,
    html("span", { title: `Estimate ${seq}` }, CAUSES[cause]),
    html("time", { class: "quiet" }, utc(start_ns / 1e9).slice(5, 19)),
    html("a", { href: path, download: name }, "WAV"),
  );
}

function toggle(button, path) {
  const wasPlaying = playing === button;
  stop("Play");
  if (wasPlaying) return;
  playing = button;
  button.textContent = "Stop";
  player.src = address(path, { listen: chosenChannel() });
  player.play().catch(() => playing === button && stop("Gone"));
}

function stop(label) {
  player.pause();
  if (playing) playing.textContent = label;
  playing = null;
}

player.addEventListener("ended", () => stop("Play"));
