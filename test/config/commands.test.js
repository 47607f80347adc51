import { describe, expect, it } from 'vitest';
import { errorsOf, ircFile, load, loadFirst } from './load.js';

const withCommands = (commands) => ircFile({ rest: `commands: ${JSON.stringify(commands)}` });
const onDiscord = (commands) => ({ connections: [{ name: 'guild', discord: { token: 'a' }, commands }] });

describe('commands', () => {
  it('have defaults that change nothing', async () => {
    expect((await loadFirst(ircFile())).commands).toEqual({
      bareNicks: false,
      native: false,
      prefix: '!',
      umbrella: 'bot',
    });
  });

  it('with no prefix pattern get a warning, at the line of the connection', async () => {
    expect((await load(ircFile())).warnings).toEqual([
      expect.stringMatching(/:2: connections\[0\]\.commands\.commonPrefixRegex: is not set.*ordinary chat/),
    ]);
  });

  it.each([
    { commonPrefixRegex: '^[!~]', native: true },
    { commonPrefixRegex: '^eevee[:,] ', native: true, prefix: 'eevee: ' },
    { commonPrefixRegex: '^~' },
  ])('load with no warning as %j', async (commands) => {
    expect((await load(onDiscord(commands))).warnings).toEqual([]);
  });

  it('that are native need a prefix which the pattern matches', async () => {
    expect(await errorsOf(withCommands({ commonPrefixRegex: '^~', native: true }))).toEqual([
      expect.stringMatching(/:5: connections\[0\]\.commands\.prefix: "!" does not match commonPrefixRegex/),
    ]);
  });

  it('get a warning where a forwarded line would pass for one', async () => {
    const commands = { commonPrefixRegex: '^[!>]' };
    expect((await load(onDiscord(commands))).warnings).toEqual([expect.stringMatching(/matches "> "/)]);
    expect((await load(withCommands(commands))).warnings).toEqual([]);
  });

  it('refuse an umbrella with its slash', async () => {
    expect(await errorsOf(withCommands({ umbrella: '/bot' }))).toEqual([expect.stringMatching(/no "\/"/)]);
  });
});
