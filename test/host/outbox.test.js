import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { Outbox } from '../../gateway/outgoing/outbox.ts';
import { Send } from '../../gateway/outgoing/send.ts';
import { GatewayError } from '../../shared/errors.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** An outbox whose connector answers only when the test says so. A text is split at each `|`. */
function outboxWith({ sendWindow, limits } = {}) {
  const calls = [];
  const outcomes = {};
  const connector = {
    sendWindow,
    render: ({ text }) => text.split('|'),
    send: (part) => new Promise((resolve, reject) => calls.push({ part, resolve, reject })),
  };
  const owner = { isHolder: true };
  const receipts = {
    issue({ payload: { text }, stored }, outcome) {
      expect(outcomes).not.toHaveProperty([text]);
      outcomes[text] = outcome;
      return stored?.acknowledge();
    },
  };
  const gate = { maySpeak: () => owner.isHolder, mustWait: () => false };
  const outbox = new Outbox({ connector }, receipts, gate, {
    messages: 100,
    bytes: 1000,
    ageMs: 60_000,
    ...limits,
  });
  outbox.open();
  const answer = async (index, result) => {
    calls[index][result instanceof Error ? 'reject' : 'resolve'](result);
    await vi.advanceTimersByTimeAsync(0);
  };
  const add = (channel, text, { storedAs, storing } = {}) => {
    const send = new Send({ subject: 's', data: Buffer.from(JSON.stringify({ text })) });
    if (storedAs) send.stored = { name: storedAs, acknowledge: () => storing };
    outbox.add(send, { channel, text });
  };
  return { outbox, owner, calls, outcomes, add, answer, sent: () => calls.map(({ part }) => part.text) };
}

describe('the outbox', () => {
  it('keeps order within a channel, and lets other channels pass', async () => {
    const { add, answer, sent, outcomes } = outboxWith();
    add('#a', 'a1|a2');
    add('#a', 'a3');
    add('#b', 'b1');
    expect(sent()).toEqual(['a1', 'b1']);
    await answer(0, 'id1');
    await answer(2, 'id2');
    expect(sent()).toEqual(['a1', 'b1', 'a2', 'a3']);
    expect(outcomes).toEqual({ 'a1|a2': ['id1', 'id2'] });
  });

  it('resends what came back unsent, in order, with the same nonce, after the wait that the platform asked for', async () => {
    const { add, answer, sent, calls } = outboxWith({ sendWindow: 2 });
    for (const text of ['1', '2', '3']) add('#a', text);
    await answer(1, new GatewayError('rate_limited', 'Slow down.', { retryAfterMs: 5000 }));
    await answer(0, new GatewayError('not_connected', 'Gone.'));
    await vi.advanceTimersByTimeAsync(4999);
    expect(sent()).toEqual(['1', '2']);
    await vi.advanceTimersByTimeAsync(1);
    expect(sent()).toEqual(['1', '2', '1', '2']);
    expect(calls[2].part.nonce).toBe(calls[0].part.nonce);
    expect(calls[1].part.nonce).not.toBe(calls[0].part.nonce);
  });

  it('drops the rest of a message that was refused, says how much went out, and goes on', async () => {
    const { add, answer, sent, outcomes } = outboxWith();
    add('#a', '1|2|3');
    add('#a', 'next');
    await answer(0);
    await answer(1, new GatewayError('forbidden', 'No.'));
    expect(sent()).toEqual(['1', '2', 'next']);
    expect(outcomes['1|2|3']).toMatchObject({ code: 'forbidden', message: 'No. (1 of 3 parts went out.)' });
  });

  it('resends after an unknown outcome only if the message is stored, and then three times', async () => {
    const { add, answer, sent, outcomes } = outboxWith();
    const unknown = new GatewayError('outcome_unknown', 'Who knows.');
    add('#a', 'plain');
    add('#a', 'stored', { storedAs: 's1' });
    for (let call = 0; call < 5; call++) {
      await answer(call, unknown);
      await vi.advanceTimersByTimeAsync(1000);
    }
    expect(sent()).toEqual(['plain', 'stored', 'stored', 'stored', 'stored']);
    expect(outcomes).toEqual({ plain: unknown, stored: unknown });
  });

  it('starts the next stored message only once the last is acknowledged', async () => {
    const { add, answer, sent } = outboxWith();
    let acknowledge;
    add('#a', '1', { storedAs: 's1', storing: new Promise((resolve) => (acknowledge = resolve)) });
    add('#a', '2', { storedAs: 's2' });
    await answer(0);
    expect(sent()).toEqual(['1']);
    acknowledge();
    await vi.advanceTimersByTimeAsync(0);
    expect(sent()).toEqual(['1', '2']);
  });

  it.each([
    ['messages', { messages: 2 }],
    ['bytes', { bytes: 5 }],
  ])('refuses the newest past its limit of %s, until there is room', async (_, limits) => {
    const { add, answer, outbox } = outboxWith({ limits });
    add('#a', 'ö');
    add('#a', 'ü');
    expect(() => add('#b', 'ä')).toThrow(expect.objectContaining({ code: 'queue_full' }));
    await answer(0);
    add('#b', 'ä');
    expect(outbox.size).toBe(2);
  });

  it('expires what has waited too long, and never sends it', async () => {
    const { add, outbox, outcomes, sent } = outboxWith();
    outbox.pause();
    add('#a', 'old');
    await vi.advanceTimersByTimeAsync(30_000);
    add('#a', 'young');
    await vi.advanceTimersByTimeAsync(31_000);
    outbox.open();
    expect(outcomes.old.code).toBe('expired');
    expect(sent()).toEqual(['young']);
  });

  it("does not call a stored message expired while it may be another replica's", async () => {
    const { add, outbox, owner, outcomes, sent } = outboxWith();
    outbox.pause();
    add('#a', 'stored', { storedAs: 's1' });
    owner.isHolder = false;
    await vi.advanceTimersByTimeAsync(120_000);
    expect(outcomes).toEqual({});
    owner.isHolder = true;
    outbox.open();
    expect([outcomes.stored.code, sent()]).toEqual(['expired', []]);
  });

  it('lets a connector withdraw a part that expired while it waited there', async () => {
    const { add, calls } = outboxWith();
    add('#a', 'paced');
    await vi.advanceTimersByTimeAsync(61_000);
    expect(calls[0].part.assertWanted).toThrow(expect.objectContaining({ code: 'expired' }));
  });

  it('is not blocked for ever by a connector that never answers', async () => {
    const { add, answer, outcomes, sent, outbox } = outboxWith();
    add('#a', 'stuck');
    await vi.advanceTimersByTimeAsync(50_000);
    add('#a', 'next');
    await vi.advanceTimersByTimeAsync(41_000);
    expect(outcomes.stuck.code).toBe('outcome_unknown');
    expect(sent()).toEqual(['stuck', 'next']);
    await answer(0);
    await answer(1);
    expect([outbox.size, outbox.isBusy]).toEqual([0, false]);
  });

  it('on closing, tells what was never sent from what may have been, and leaves what is stored', () => {
    const { add, outbox, outcomes } = outboxWith();
    add('#a', 'under way');
    add('#a', 'waiting');
    add('#a', 'stored', { storedAs: 's1' });
    outbox.close(new GatewayError('not_connected', 'Closed.'));
    expect(Object.entries(outcomes).map(([text, { code }]) => [text, code])).toEqual([
      ['under way', 'outcome_unknown'],
      ['waiting', 'not_connected'],
    ]);
  });
});
