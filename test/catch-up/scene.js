import { onTestFinished, vi } from 'vitest';
import { CatchUp } from '../../gateway/incoming/catch-up/catch-up.ts';
import { ToyPlatform } from './toy-platform.js';

export const pass = (ms = 1) => vi.advanceTimersByTimeAsync(ms);

/** Starts off the whole second, which a few servers round their times to. */
export function useFakeClock() {
  vi.useFakeTimers({ now: Date.parse('2026-03-01T12:00:00.123Z') });
  onTestFinished(() => void vi.useRealTimers());
}

/** The catch-up of one connection to the toy platform, with the test in the place of the supervisor and the bus. */
export function sceneOn(toy = new ToyPlatform(), { maxAgeSeconds = 300 } = {}) {
  const scene = { toy, published: [], gaps: [], maySpeak: true, hasRoom: true, unsettled: undefined };
  const context = { message: (message) => catchUp.hear(message) };
  const config = { catchUp: { maxAgeSeconds }, listen: { direct: true }, postConnect: [] };
  const current = { config, connector: toy.connectorFor(context), log: { warn() {}, error() {} } };
  const catchUp = new CatchUp(current, {
    publish(message, { isLate, onSettled }) {
      scene.published.push({ ...message, isLate });
      if (scene.unsettled) scene.unsettled.push(onSettled);
      else onSettled(true);
    },
    gap: (gap) => scene.gaps.push(gap),
    listensTo: () => true,
    maySpeak: () => scene.maySpeak,
    hasRoom: () => scene.hasRoom,
  });
  return Object.assign(scene, {
    catchUp,
    texts: () => scene.published.map(({ text }) => text),
    /** The link dies, and nobody notices yet. */
    freeze: () => toy.links.delete(context),
    drop() {
      scene.freeze();
      catchUp.offline();
    },
    connect() {
      toy.links.add(context);
      catchUp.online();
      return pass();
    },
    async away(work) {
      await pass();
      scene.drop();
      await work();
      await pass();
      await scene.connect();
    },
  });
}

export async function connected(toy, options) {
  const scene = sceneOn(toy, options);
  await scene.connect();
  return scene;
}
