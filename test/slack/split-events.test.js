import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { SplitEvents } from '../../connectors/slack/incoming/split-events.ts';
import { prepare } from './harness.js';
import { ALICE, GENERAL } from './rig.js';

const NOW = '2030-01-01T00:00:10.000Z';
const SINCE = '2030-01-01T00:00:00.000Z';
const TURN_MS = 1400;

function beginSplit({ catchUp = true } = {}) {
  vi.useFakeTimers({ now: new Date(NOW), toFake: ['Date', 'performance', 'setInterval', 'clearInterval'] });
  onTestFinished(() => vi.useRealTimers());
  const [told, beingRead] = [[], new Set()];
  const context = {
    catchUp,
    message: ({ text }) => told.push(text),
    event: ({ kind }) => told.push(kind),
    missed: (...where) => told.push(where),
  };
  const split = new SplitEvents(context, {
    minuteMs: 60_000,
    isBeingRead: (id) => beingRead.has(id),
    recount() {},
  });
  split.begin();
  return {
    split,
    beingRead,
    say: (channel, text, more) => split.message({ channel, text, time: NOW, ...more }),
    toldWithin: (ms) => (vi.advanceTimersByTime(ms), told.splice(0)),
  };
}

describe('chat while events are split between sockets', () => {
  it('goes channel by channel, each after word of what may be missing, but for commands', () => {
    const { split, say, toldWithin } = beginSplit();
    say('A', 'a1');
    say('B', 'b1');
    split.event({ channel: 'A', kind: 'edit' });
    say('A', '!now', { interaction: { kind: 'command' } });
    expect(toldWithin(0)).toEqual(['!now']);
    expect(toldWithin(TURN_MS)).toEqual([[SINCE, 'A'], 'a1', 'edit']);
    say('A', 'a2');
    expect(toldWithin(TURN_MS)).toEqual([[SINCE, 'B'], 'b1']);
    expect(toldWithin(TURN_MS)).toEqual([[NOW, 'A'], 'a2']);
  });

  it("waits for its channel's read, but no longer than 30 s", () => {
    const { say, beingRead, toldWithin } = beginSplit();
    beingRead.add('A');
    say('A', 'a1');
    expect(toldWithin(29_000)).toEqual([]);
    expect(toldWithin(2000)).toEqual([[SINCE, 'A'], 'a1']);
  });

  it('stops waiting after six minutes', () => {
    const { say, toldWithin } = beginSplit();
    expect(toldWithin(360_000)).toEqual([[SINCE]]);
    say('A', 'a1');
    expect([toldWithin(0), vi.getTimerCount()]).toEqual([['a1'], 0]);
  });

  it('does not wait without catchUp', () => {
    const { say, toldWithin } = beginSplit({ catchUp: false });
    say('A', 'a1');
    expect(toldWithin(0)).toEqual(['a1']);
  });
});

describe('another socket of the app', () => {
  it('includes our old one, until its replacement has taken over', async () => {
    const { fake, connector, misses } = await prepare({ host: { catchUp: true } });
    await connector.connect();
    const [old] = fake.events.sockets;
    fake.events.sendFrame({ type: 'disconnect', reason: 'refresh_requested' });
    await expect.poll(() => misses).toHaveLength(1);
    expect(fake.events.sockets).not.toContain(old);
  });

  async function besideRival(timeouts) {
    const scene = await prepare({ host: { catchUp: true }, timeouts, rateLimits: false });
    const { events } = scene.fake;
    const rivals = { count: 1 };
    events.greet = (socket) =>
      socket.send(JSON.stringify({ type: 'hello', num_connections: events.sockets.length + rivals.count }));
    await scene.connector.connect();
    return { ...scene, rivals };
  }

  it('is counted again until it has gone, with one warning, and a failed count costs no connection', async () => {
    const { fake, rivals, misses, losses, warnings } = await besideRival({ minuteMs: 1500 });
    fake.failNext('apps.connections.open', { status: 500 });
    await expect.poll(() => fake.callsTo('apps.connections.open').length).toBeGreaterThan(3);
    rivals.count = 0;
    await expect.poll(() => misses).toHaveLength(1);
    await expect.poll(() => fake.events.sockets).toHaveLength(1);
    expect([losses, warnings()]).toEqual([[], [expect.stringContaining('being split')]]);
  });

  it('keeps no chat from the host when the connection closes', async () => {
    const { fake, workspace, connector, texts, misses } = await besideRival({ minuteMs: 60_000_000 });
    workspace.say(GENERAL, ALICE, 'waiting');
    await expect.poll(() => fake.events.unacknowledged.size).toBe(0);
    expect(texts()).toEqual([]);
    await connector.close();
    expect([texts(), misses.length]).toEqual([['waiting'], 1]);
  });
});
