// Asks the daemon.

// Long enough for a slow link to carry a surface, or for a large journal to be indexed.
const TIMEOUT_MS = 30000;

export function address(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value !== null && value !== "");
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

export class NoAnswer extends Error {}

export async function ask(path, query) {
  try {
    const response = await fetch(address(path, query), { signal: AbortSignal.timeout(TIMEOUT_MS) });
    if (response.ok) return await response.json();
  } catch (cause) {
    throw new NoAnswer(path, { cause });
  }
  throw new NoAnswer(path);
}

export const bytesOf = (base64) => Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));

export const isoTime = (seconds) => new Date(seconds * 1000).toISOString();

/** Runs `task` whenever asked, but never twice at once. A failure waits for the pulse to report it. */
export function oneAtATime(task) {
  let isRunning = false;
  let isWanted = false;
  return async function run() {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    try {
      while (isWanted) {
        isWanted = false;
        await task();
      }
    } catch (error) {
      if (!(error instanceof NoAnswer)) throw error;
    } finally {
      isRunning = false;
    }
  };
}
