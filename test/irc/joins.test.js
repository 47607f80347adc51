import { describe, expect, it } from 'vitest';
import { startCrowdedInspircd } from '../support/irc-crowd.js';
import { startInspircd } from '../support/irc-servers.js';
import { forThisTest, personIn } from '../support/stack.js';
import { expectChannels, named, onScript, startLimited } from './harness.js';

describe('joining on InspIRCd with the limits that Debian ships', () => {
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
    await logged(/Lost the connection.*send queue/);
    await expectChannels(control, channels);
    expect(await control('list-users-in-channel', { channel: '#c5' })).toMatchObject({ count: 5001 });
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
