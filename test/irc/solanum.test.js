// The default config, against a scripted server that charges as Solanum does.
import { expect, it } from 'vitest';
import { forThisTest } from '../support/stack.js';
import { everySecond, modesOf, named, startBot, verdicts } from './harness.js';
import { startSolanum } from './solanum.js';

const DEFAULTS = { floodControl: true };
const members = named('n', 1000).map((nick, at) => (at % 2 === 0 ? `@${nick}` : nick));

it('answers a burst of ten checks, then one a second, and lists 1,000 again and again', async () => {
  const irc = await forThisTest(startSolanum(members));
  const { control } = await startBot(irc, { irc: DEFAULTS });
  const burst = Promise.all(named('n', 10).map((nick) => modesOf(control, nick)));
  const steady = await everySecond(10, (at) => modesOf(control, `n${10 + at}`));
  expect(verdicts([...(await burst), ...steady])).toEqual(named('', 20).map((at) => at % 2 === 0));

  for (let round = 0; round < 3; round++) {
    const { count, warning } = await control('list-users-in-channel', { channel: '#lobby' });
    expect([count, warning]).toEqual([1000, undefined]);
  }
  expect(irc.clients).toHaveLength(1);
});

it('says that absent people are absent, though the server will not search for them', async () => {
  const irc = await forThisTest(startSolanum(members));
  const { control } = await startBot(irc, { irc: DEFAULTS });
  for (const nick of ['gone', 'left', 'left'])
    expect(await modesOf(control, nick)).toMatchObject({ warning: 'User not found in channel' });
});

it('is not thrown off by 60 checks at once, and writes none after its deadline', async () => {
  const irc = await forThisTest(startSolanum(members));
  const { control, send } = await startBot(irc, { irc: DEFAULTS });
  const replies = await Promise.all(named('n', 60).map((nick) => modesOf(control, nick)));
  const asked = () => irc.lines.filter((line) => line.startsWith('WHO')).length;
  const askedInTime = asked();
  expect(verdicts(replies).slice(0, 6)).toEqual([true, false, true, false, true, false]);
  expect(replies.at(-1)).toMatchObject({ code: 'timeout', isChannelAdmin: false });
  expect(await send('#lobby', 'still here')).toMatchObject({ ok: true });
  expect(asked()).toBe(askedInTime);
  expect(irc.clients).toHaveLength(1);
});
