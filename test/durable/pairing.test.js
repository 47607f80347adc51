import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { Pairing } from '../../gateway/durable/pairing.ts';
import { Receipts } from '../../gateway/outgoing/receipts.ts';
import { Send } from '../../gateway/outgoing/send.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** `queued` has the texts in the order in which a holder would send them, and `stored` whether each was stored. */
function start() {
  const seen = { queued: [], stored: [], sends: [], answered: [], neverStored: 0 };
  const services = {
    bus: { report: (_, subject) => seen.answered.push(subject) },
    metrics: { messageTally: () => ({}), processing: { observe() {} } },
  };
  const receipts = new Receipts(services, { config: {} });
  const pairing = new Pairing(receipts, (count) => (seen.neverStored += count));
  const sendOf = (text, reply) => new Send({ subject: 's', data: Buffer.from(text), reply });
  const queue = (send, isStored) => {
    seen.queued.push(send.data.toString());
    seen.stored.push(isStored);
    seen.sends.push(send);
  };
  return {
    seen,
    pairing,
    receipts,
    hear: (text, natsReply) => pairing.hear(sendOf(text, natsReply), performance.now()),
    read(text, isFresh = true) {
      const { send, late, missed = [] } = pairing.read(sendOf(text), isFresh);
      for (const copy of missed) queue(copy.send, false);
      if (late) seen.stored[seen.sends.indexOf(send)] = true;
      else queue(send, true);
    },
    idle(ms) {
      vi.advanceTimersByTime(ms);
      pairing.answered(performance.now());
      for (const copy of pairing.readToEnd(performance.now())) queue(copy.send, false);
    },
  };
}

describe('the two copies of a send', () => {
  it('are one message in either order, and a request is answered even if its copy comes last', () => {
    const { hear, read, idle, seen, receipts } = start();
    hear('a', 'inbox.a');
    read('a');
    read('b');
    for (const send of seen.sends) receipts.issue(send, []);
    hear('b', 'inbox.b');
    idle(10_000);
    expect(seen).toMatchObject({ queued: ['a', 'b'], answered: ['inbox.a', 'inbox.b'], neverStored: 0 });
  });

  it('are both stored when the stream has two publishers in another order than we heard', () => {
    const { hear, read, idle, seen } = start();
    for (const text of ['a', 'b']) hear(text);
    for (const text of ['b', 'a']) read(text);
    idle(10_000);
    expect(seen).toMatchObject({
      queued: ['a', 'b'],
      stored: [true, true],
      neverStored: 0,
    });
  });
});

describe('a copy whose partner never came', () => {
  it.each([
    ['are heard', ({ hear }) => hear('pong')],
    ['come a while later', ({ idle }) => idle(6000)],
    ['come after a reconnect', ({ pairing }) => pairing.forgetPairsBefore(Infinity)],
  ])('does not swallow the same words in the stream, if they %s', (_, between) => {
    const scene = start();
    scene.hear('pong');
    scene.idle(1001);
    between(scene);
    scene.read('pong');
    expect(scene.seen.stored).toEqual([false, true]);
  });

  it.each([
    ['past', 0],
    ['live', 1001],
  ])('from the %s stream does not swallow the same words heard %d ms later', (age, ms) => {
    const { hear, read, idle, seen } = start();
    read('pong', age === 'live');
    idle(ms);
    hear('pong');
    idle(1001);
    expect(seen.queued).toEqual(['pong', 'pong']);
  });

  it('is handed back when there is no room', () => {
    const { hear } = start();
    hear('young');
    expect(hear('x'.repeat(16 * 1024 * 1024)).map(({ send }) => send.data.toString())).toEqual(['young']);
  });
});
