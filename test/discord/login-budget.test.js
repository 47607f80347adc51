import { describe, expect, test } from 'vitest';
import { loginWait } from '../../connectors/discord/session/login-budget.ts';
import { connected, prepare } from './harness.js';

describe('the daily login limit', () => {
  test('stops logins at half, whoever made them', async () => {
    const { connector, fake } = await prepare();
    fake.gateway.logins = 500;
    const error = await connector.connect().catch((failure) => failure);
    expect(error).toMatchObject({ code: 'rate_limited', retryable: true, retryAfterMs: 20 * 3_600_000 });
    expect(error.message).toMatch(/500 of its 1000/);
    expect(fake.gateway.logins).toBe(500);
  });

  test('does not stand in the way of a resume', async () => {
    const { fake, reconnect } = await connected();
    fake.gateway.logins = 999;
    await reconnect();
    expect(fake.gateway.resumes).toBe(1);
  });

  test('spreads logins over a day in which every session dies at once', () => {
    const day = 86_400_000;
    const waits = [];
    for (let now = 0; now < day; now += waits.at(-1)) {
      waits.push(loginWait({ total: 1000, remaining: 999 - waits.length, reset_after: day - now }, 0));
    }
    expect(waits.length).toBeLessThanOrEqual(500);
    expect(Math.min(...waits)).toBe(5000);
    expect(Math.max(...waits)).toBeLessThan(5 * 60_000);
  });
});
