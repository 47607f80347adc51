// The default config, against a real server's default flood limits, at the size of a large network.
import { describe, expect, it } from 'vitest';
import { crowdMember, startCrowdedInspircd } from '../support/irc-crowd.js';
import { startInspircd } from '../support/irc-servers.js';
import { forThisTest, personIn } from '../support/stack.js';
import { everySecond, expectChannels, modesOf, named, onScript, startBot, verdicts } from './harness.js';

const DEFAULTS = { floodControl: true };
const list = (control, channel = '#lobby') => control('list-users-in-channel', { channel });
const startLimited = ({ limitedPort }, channels = ['#lobby'], options) =>
  startBot({ port: limitedPort }, { irc: DEFAULTS, channels }, options);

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

  it('speaks in the first of 100 channels before the last is joined, and joins them on ten lines', async () => {
    const channels = named('#c', 100);
    const server = await forThisTest(startInspircd());
    const alice = await personIn(server, 'alice', '#c0,#c99');
    const { send, control, states } = await startLimited(server, channels, { ready: false });
    await alice.waitFor(/^:bot!\S+ JOIN :?#c0$/);
    expect(await send('#c0', 'first')).toMatchObject({ ok: true });
    await alice.waitFor(/^:bot!\S+ JOIN :?#c99$/);
    expect(alice.lines.filter((line) => line.startsWith(':bot!')).at(-2)).toMatch(/:first$/);
    await expectChannels(control, channels.toSorted());
    await expect.poll(() => states).toMatchObject([{ action: 'connect' }]);
    const uses = await alice.command('OPER root root\r\nSTATS m');
    expect(uses.join('\n')).toMatch(/ 212 alice JOIN :?11\b/);
  });

  it('gets into channels whose names together are more than the server will queue', async () => {
    const channels = named('#c', 6);
    const server = await forThisTest(startCrowdedInspircd(5000, channels));
    const { control, logged } = await startLimited(server, channels);
    await logged(/Lost the connection/);
    await expectChannels(control, channels);
    expect(await list(control, '#c5')).toMatchObject({ count: 5001 });
  });
});

describe('a JOIN line', () => {
  const joinsOf = ({ lines }) => lines.filter((line) => line.startsWith('JOIN'));

  it('keeps to TARGMAX, with each key at the place of its channel', async () => {
    const join = [{ channel: '#a' }, { channel: '#b', key: 'k' }, { channel: '#c' }];
    const { irc } = await onScript(
      { support: 'TARGMAX=KICK:1,JOIN:2' },
      { channels: [], postConnect: [{ action: 'join', join }] },
    );
    expect(joinsOf(irc)).toEqual(['JOIN #b,#a k', 'JOIN #c']);
  });

  it('fits 512 bytes', async () => {
    const channels = named(`#${'ö'.repeat(60)}`, 9);
    const { irc, control } = await onScript({}, { channels });
    expect(joinsOf(irc).map((line) => line.split(',').length)).toEqual([4, 4, 1]);
    await expectChannels(control, channels);
  });
});
