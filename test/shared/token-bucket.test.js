import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { TokenBucket } from '../../shared/token-bucket.ts';

describe('a token bucket', () => {
  it('gives its burst at once, then one each interval', () => {
    const bucket = new TokenBucket({ burst: 3, intervalMs: 100 });
    const times = [];
    for (let now = 0; times.length < 6; bucket.take(now)) times.push((now += bucket.waitMs(now)));
    expect(times).toEqual([0, 0, 0, 100, 200, 300]);
  });

  it('saves up no more than its burst', () => {
    const bucket = new TokenBucket({ burst: 3, intervalMs: 100 });
    bucket.take(0);
    expect(bucket.tokens(1e9)).toBe(3);
  });

  it('makes later callers wait for what was borrowed', () => {
    const bucket = new TokenBucket({ burst: 3, intervalMs: 100 });
    bucket.take(0, 5);
    expect([bucket.tokens(0), bucket.waitMs(0), bucket.waitMs(0, 3)]).toEqual([-2, 300, 500]);
  });

  it('never lets more through in any span than the burst and the rate allow', () => {
    fc.assert(
      fc.property(fc.array(fc.nat(400), { maxLength: 40 }), (pauses) => {
        const bucket = new TokenBucket({ burst: 4, intervalMs: 128 });
        let now = 0;
        const times = pauses.map((pause) => {
          now += pause;
          bucket.take((now += bucket.waitMs(now)));
          return now;
        });
        for (const [first, from] of times.entries()) {
          for (const [count, to] of times.slice(first).entries())
            expect(count + 1).toBeLessThanOrEqual(4 + (to - from) / 128);
        }
      }),
    );
  });
});
