import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { Witnesses } from '../../gateway/jetstream/witnesses.ts';
import { Receipts } from '../../gateway/outgoing/receipts.ts';
import { Send } from '../../gateway/outgoing/send.ts';
import { GatewayError } from '../../shared/errors.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function start() {
  const seen = { queued: [], tickets: [], refused: [], answered: [], acknowledged: [], neverStored: 0 };
  const services = {
    bus: { report: (_, subject) => seen.answered.push(subject) },
    metrics: { messageTally: () => ({}), processing: { observe() {} } },
  };
  const receipts = new Receipts(services, { config: {} });
  const check = {
    submit(send) {
      seen.queued.push(send.data.toString());
      seen.tickets.push({
        settle: (outcome) => receipts.issue(send, outcome),
        get storedAs() {
          return send.stored?.name;
        },
      });
    },
  };
  const refusing = {
    issue: ({ data }) => seen.refused.push(data.toString()),
    answerAlso: (send, reply) => receipts.answerAlso(send, reply),
  };
  const witnesses = new Witnesses(check, refusing, (count) => (seen.neverStored += count));
  const sendOf = (text, reply) => new Send({ subject: 's', data: Buffer.from(text), reply });
  const storedAs = (name) => ({ name, acknowledge: () => void seen.acknowledged.push(name) });
  return {
    seen,
    witnesses,
    hear: (text, natsReply) => witnesses.hear(sendOf(text, natsReply), performance.now()),
    read: (text, era = 'live') => witnesses.read(sendOf(text), storedAs(text), performance.now(), era),
    idle(ms) {
      vi.advanceTimersByTime(ms);
      witnesses.streamAnswered(performance.now(), true);
    },
  };
}

describe('the two copies of a send', () => {
  it('are one message in either order, and a request is answered even if its copy comes last', () => {
    const { hear, read, idle, seen } = start();
    hear('a', 'inbox.a');
    read('a');
    read('b');
    for (const ticket of seen.tickets) ticket.settle([]);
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
      tickets: [{ storedAs: 'a' }, { storedAs: 'b' }],
      acknowledged: [],
      neverStored: 0,
    });
  });

  it('keep their order behind a backlog that holds the same words', () => {
    const { hear, read, seen } = start();
    for (const text of ['new', 'pong']) hear(text);
    for (const text of ['pong', 'old']) read(text, 'backlog');
    for (const text of ['new', 'pong']) read(text);
    expect(seen.queued).toEqual(['pong', 'old', 'new', 'pong']);
  });
});

describe('a copy whose partner never came', () => {
  it.each([
    ['are heard', ({ hear }) => hear('pong')],
    ['come a while later', ({ idle }) => idle(6000)],
    ['come after a reconnect', ({ witnesses }) => witnesses.forgetPairsBefore(Infinity)],
  ])('does not swallow the same words in the stream, if they %s', (_, between) => {
    const scene = start();
    scene.hear('pong');
    scene.idle(1001);
    between(scene);
    scene.read('pong');
    expect(scene.seen.tickets.map(({ storedAs }) => storedAs)).toEqual([undefined, 'pong']);
  });

  it.each([
    ['past', 0],
    ['live', 1001],
  ])('from the %s stream does not swallow the same words heard %d ms later', (era, ms) => {
    const { hear, read, idle, seen } = start();
    read('pong', era);
    idle(ms);
    hear('pong');
    idle(1001);
    expect(seen.queued).toEqual(['pong', 'pong']);
  });

  it('is reported once it is given up, and handed back when there is no room', () => {
    const { hear, witnesses, seen } = start();
    hear('old');
    vi.advanceTimersByTime(10);
    hear('young');
    witnesses.giveUp(performance.now(), new GatewayError('expired', 'Too old.'));
    expect(seen.refused).toEqual(['old']);
    expect(hear('x'.repeat(16 * 1024 * 1024)).map(({ value }) => value.data.toString())).toEqual(['young']);
  });
});
