import { setTimeout as sleep } from 'node:timers/promises';

/** Resolves with the first truthy value of `look`, for the programs that run outside the test runner. */
export async function until(what, look, { patienceMs = 60_000, everyMs = 25 } = {}) {
  const deadline = performance.now() + patienceMs;
  for (;;) {
    const value = await look();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`Waited ${patienceMs / 1000} s in vain for ${what}.`);
    await sleep(everyMs);
  }
}
