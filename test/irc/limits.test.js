// The default config, against a real server's default flood limits, at the size of a large network.
import { describe, expect, it } from 'vitest';
import { crowdMember, startCrowdedInspircd } from '../support/irc-crowd.js';
import { forThisTest } from '../support/stack.js';
import { everySecond, modesOf, named, startLimited, verdicts } from './harness.js';

const list = (control, channel = '#lobby') => control('list-users-in-channel', { channel });

describe('on InspIRCd with the limits that Debian ships', () => {
  it('answers both queries among 5,000, and an admin check each second', async () => {
    const server = await forThisTest(startCrowdedInspircd(5000, ['#lobby']));
    const { control, states, heard } = await startLimited(server);
    const checks = await everySecond(12, (at) => modesOf(control, crowdMember(at * 50).nick));
    expect(verdicts(checks)).toEqual(checks.map((_, at) => at % 2 === 0));

    await server.setRank('#lobby', '-o', 200);
    server.say('#lobby', 'hello', 7);
    await heard('hello');
    const { users, count, warning } = await list(control);
    expect(count).toBe(5001);
    expect(users.filter(({ isChannelAdmin }) => isChannelAdmin)).toHaveLength(49);
    expect(users).toContainEqual({ ...crowdMember(7), modes: [], isChannelAdmin: false });
    expect(users.find(({ nick }) => nick === crowdMember(8).nick)).toMatchObject({
      ident: '*',
      hostname: '*',
    });
    expect(warning).toMatch(/ident and hostname are \* for 4987/);
    expect(states).toHaveLength(1);
  });

  it('gives the host of each of 1,199, and answers ten checks at once in ten channels', async () => {
    const channels = named('#c', 10);
    const server = await forThisTest(startCrowdedInspircd(1199, channels));
    await server.setRank('#c4', '+o', 5);
    const { control, states } = await startLimited(server, channels);
    const checks = channels.map((channel, at) => modesOf(control, crowdMember(at + 1).nick, channel));
    expect(verdicts(await Promise.all(checks))).toEqual(channels.map((channel) => channel === '#c4'));

    // The checks have used up the credit, so the hosts come when there is some again.
    expect(await list(control, '#c0')).toMatchObject({ count: 1200, warning: expect.stringContaining('*') });
    expect(await modesOf(control, crowdMember(100).nick, '#c9')).toMatchObject({ isChannelAdmin: true });
    const warningNow = async () => (await list(control, '#c0')).warning;
    await expect.poll(warningNow, { interval: 4000, timeout: 40_000 }).toBeUndefined();
    const { users } = await list(control, '#c0');
    expect(users).toHaveLength(1200);
    expect(users).toContainEqual({ ...crowdMember(1100), modes: ['o'], isChannelAdmin: true });
    expect(states).toHaveLength(1);
  });
});
