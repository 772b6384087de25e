// Alarms: a banner for each zone that a reliable source is in, and a sound if one is wanted.

import { byId, clockTime, html } from "./dom.js";

const BEEP = { hz: 880, count: 3, every_s: 0.3, length_s: 0.16, gain: 0.25 };

const bell = byId("bell");
// A browser lets a page make sound only after a click.
let audio = null;
let raised = new Map();

export const raisedZones = () => new Set(raised.keys());
export const isBellOn = () => audio !== null;

/** Returns whether they have changed. */
export function showAlarms(site, alarms) {
  bell.hidden = site.zones.length === 0;
  if (JSON.stringify(alarms) === JSON.stringify([...raised])) return false;
  if (alarms.some(([zone]) => !raised.has(zone))) beep(BEEP.count);
  raised = new Map(alarms);
  const banner = ([zone, since_s]) =>
    html("li", {}, html("b", {}, `A source is in ${zone}`), html("span", {}, `since ${clockTime(since_s)} UTC`));
  byId("alarms").replaceChildren(...alarms.map(banner));
  return true;
}

export function beep(count) {
  for (let index = 0; audio && index < count; index++) {
    const tone = new OscillatorNode(audio, { frequency: BEEP.hz });
    tone.connect(new GainNode(audio, { gain: BEEP.gain })).connect(audio.destination);
    tone.start(audio.currentTime + index * BEEP.every_s);
    tone.stop(audio.currentTime + index * BEEP.every_s + BEEP.length_s);
  }
}

bell.addEventListener("click", () => {
  audio?.close();
  audio = audio ? null : new AudioContext();
  bell.setAttribute("aria-pressed", isBellOn());
  bell.textContent = `Alarm sound ${audio ? "on" : "off"}`;
  beep(1);
});
