import { describe, expect, it } from 'vitest';
import { cli } from '../cli/run.js';
import { errorsOf, ircFile, load, writeConfig } from './load.js';

const MIB = 1024 * 1024;
const repeated = (count, line) => Array.from({ length: count }, (_, at) => line(at)).join('\n');
const padded = (bytes) => `${ircFile()}#`.padEnd(bytes, 'x');
const withAliases = (count) => `x-a: &a '#a'\n${ircFile({ rest: `channels: [${'*a,'.repeat(count)}]` })}`;

describe('a file at the limits', () => {
  it('may have 1 MiB, and no more', async () => {
    expect((await load(padded(MIB))).connections).toHaveLength(1);
    expect(await errorsOf(padded(MIB + 1))).toEqual(['connectors.yaml: it is larger than 1 MiB']);
  });

  it('may have 100 aliases, and no more', async () => {
    expect((await load(withAliases(100))).connections[0].postConnect[0].join).toHaveLength(100);
    expect(await errorsOf(withAliases(101))).toEqual([
      'connectors.yaml: the file uses more than 100 aliases',
    ]);
  });

  it('counts an alias inside an anchor once', async () => {
    const connections = repeated(99, (at) => `- { <<: *usual, name: n${at} }`);
    const text = `x-a: &host h\nx-b: &usual { irc: { host: *host } }\nconnections:\n${connections}`;
    expect((await load(text)).connections).toHaveLength(99);
  });

  it('may have 200 connections of 100 channels', async () => {
    const channels = repeated(100, (at) => `  - '#c${at}'`);
    const connections = repeated(200, (at) => `- name: n${at}\n  irc: { host: h }\n  channels:\n${channels}`);
    expect((await load(`connections:\n${connections}`)).connections).toHaveLength(200);
  });
});

describe('a file past a limit is refused within a heap of 64 MB', () => {
  const bomb = repeated(10, (at) => `x-${at + 1}: &a${at + 1} [${`*a${at},`.repeat(9)}]`);
  const sharing = (anchor) => `x-a: &a ${anchor}\nx-b: [${'*a,'.repeat(99)}]`;

  it.each([
    ['80 MB', () => Buffer.alloc(80 * MIB, '#'), /larger than 1 MiB/],
    ['an alias bomb', () => `x-0: &a0 a\n${bomb}`, /more than 50000 keys and values/],
    ['a flood of aliases', () => withAliases(300_000), /more than 100 aliases/],
    ['an alias inside its own anchor', () => 'connections: &a [*a]', /nested more than/],
    [
      'a wide anchor used often',
      () => sharing(`[${'a,'.repeat(20_000)}]`),
      /more than 50000 keys and values/,
    ],
    ['a long anchor used often', () => sharing('a'.repeat(900_000)), /larger than 4 MiB/],
    [
      'a long file named often',
      () => ircFile({ irc: `password: ${'${file:long}'.repeat(50_000)}` }),
      /more than 4 MiB/,
    ],
    ['nested brackets', () => '['.repeat(MIB), /nested more than/],
    ['nested lists', () => '- '.repeat(MIB / 2), /nested more than/],
    ['stray brackets', () => ']'.repeat(MIB), /not valid YAML/],
    ['a flood of commas', () => `[${','.repeat(MIB - 1)}`, /more than 50000 keys and values/],
  ])('%s', async (_, content, reason) => {
    const file = writeConfig(content(), { long: 'a'.repeat(MIB) });
    const { code, stderr } = await cli(['check', file], { nodeOptions: ['--max-old-space-size=64'] });
    expect(stderr).toMatch(reason);
    expect(code).toBe(1);
  });
});
