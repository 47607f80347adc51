import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Lease } from '../../gateway/failover/lease.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** A replica on one key in memory. It cannot reach that while `isCut`. */
function replica(id, key) {
  const self = { isCut: false, news: [] };
  const reach =
    (work) =>
    async (...args) => {
      if (self.isCut) throw new Error('away');
      return work(...args);
    };
  const bucket = {
    get: reach(() => ({ ...key })),
    put: reach((_, value, revision) => {
      if (revision !== key.revision) throw new Error('wrong revision');
      key.value = value;
      return ++key.revision;
    }),
  };
  const listener = Object.fromEntries(
    ['held', 'doubtedTooLong', 'lost'].map((name) => [name, () => self.news.push(name)]),
  );
  const current = { config: {}, log: { info() {}, warn() {} } };
  self.lease = new Lease({ id, metrics: { errors: { inc() {} } } }, bucket, current, {}, listener);
  self.lease.start();
  return self;
}

async function pair() {
  const key = { revision: 0 };
  const first = replica('a', key);
  await vi.advanceTimersByTimeAsync(100);
  return { key, first, second: replica('b', key) };
}

it.each([0, 3000])(
  'a replaced holder yields when the key vanishes, to one that is %d ms slower',
  async (ms) => {
    const { key, first, second } = await pair();
    first.isCut = true;
    await vi.advanceTimersByTimeAsync(60_000);
    Object.assign(key, { value: undefined, revision: 0 });
    [first.isCut, second.isCut] = [false, true];
    await vi.advanceTimersByTimeAsync(ms);
    second.isCut = false;
    await vi.advanceTimersByTimeAsync(10_000);
    expect([first.news, second.lease.maySpeak]).toEqual([['held', 'lost'], true]);
  },
);

it('a standby that cannot read the lease does not answer for the holder', async () => {
  const { first, second } = await pair();
  first.isCut = true;
  await vi.advanceTimersByTimeAsync(4000);
  expect(second.lease.answers).toBe(true);
  [first.isCut, second.isCut] = [false, true];
  await vi.advanceTimersByTimeAsync(1000);
  expect([first.lease.maySpeak, second.lease.answers]).toEqual([true, false]);
});
