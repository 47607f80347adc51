import { readFileSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { loadConfig } from '../../gateway/config/load.ts';
import { ircFile, loadFirst, writeConfig } from './load.js';

const GOOD = readFileSync(new URL('../fixtures/older-irc.yaml', import.meta.url), 'utf8');
const KEYS = [
  ...new Set(GOOD.match(/\w+(?=:)/g)),
  ...'discord slack tls sasl bus channels floodControl << __proto__ constructor'.split(' '),
];
const MARKS = [
  ...'[]{},:-?#&*!|>\'"%@`~\t\n \\\0\u00a0\ufeff\u001b\u0085',
  ...[
    '\n---\n',
    '\n...\n',
    ': ',
    '- ',
    '&a ',
    '*a ',
    '<<: ',
    '!!set ',
    '!!binary ',
    '!!omap ',
    '${',
    '${A}',
    '%YAML 1.1\n',
  ],
];

const scalar = fc.oneof(
  fc.jsonValue({ maxDepth: 0 }),
  fc.constantFrom('join', 'msg', 'h', '${A}', '${B}', '${file:}'),
);
const { shape } = fc.letrec((tie) => ({
  shape: fc.oneof(
    { maxDepth: 4 },
    scalar,
    fc.array(tie('shape'), { maxLength: 3 }),
    fc.dictionary(fc.constantFrom(...KEYS), tie('shape'), { maxKeys: 4 }),
  ),
}));
const block = fc.dictionary(fc.constantFrom(...KEYS), shape, { maxKeys: 3 });
const edits = fc.array(fc.tuple(fc.nat(GOOD.length), fc.nat(8), fc.constantFrom(...MARKS)), { maxLength: 4 });

describe('the loader', () => {
  it.each([
    ['bytes', fc.uint8Array({ maxLength: 300, size: 'max' })],
    [
      'runs of YAML marks',
      fc.string({ unit: fc.constantFrom(...MARKS, 'a', 'connections'), maxLength: 30, size: 'max' }),
    ],
    [
      'damage to a good file',
      edits.map((all) =>
        all.reduce((text, [at, cut, mark]) => text.slice(0, at) + mark + text.slice(at + cut), GOOD),
      ),
    ],
    ['shapes', fc.tuple(block, shape).map(([top, connections]) => JSON.stringify({ ...top, connections }))],
    [
      'shapes in a connection',
      fc
        .tuple(fc.constantFrom('irc', 'discord', 'slack'), fc.oneof(shape, block), block)
        .map(([platform, own, rest]) =>
          JSON.stringify({ connections: [{ name: 'a', [platform]: own, ...rest }] }),
        ),
    ],
  ])('loads or explains arbitrary %s, and then loads a good file', async (_, contents) => {
    const source = { file: writeConfig(''), environment: { A: 'value' } };
    const outcomeOf = (content) => {
      writeFileSync(source.file, content);
      return loadConfig(source).catch((error) => error);
    };
    await fc.assert(
      fc.asyncProperty(contents, async (content) => {
        const outcome = await outcomeOf(content);
        if (!(outcome instanceof Error)) return;
        expect(outcome).toMatchObject({ name: 'GatewayError', code: 'invalid_request' });
        expect(outcome.message).toMatch(/^\S+connectors\.yaml(:\d+)?: \S/);
        expect(outcome.message).not.toMatch(/Cannot read prop|is not a function|call stack|[^\n\P{Cc}]/u);
      }),
      { numRuns: 400 },
    );
    expect(await outcomeOf(GOOD)).toMatchObject({ connections: [{ name: 'irc-hill-net' }] });
  });

  it('gives back any one-line password exactly, from a variable', async () => {
    const password = fc.string({ unit: 'grapheme' }).filter((text) => !/[\r\n\0]/.test(text));
    await fc.assert(
      fc.asyncProperty(password, async (WORD) => {
        const { block } = await loadFirst(ircFile({ irc: 'password: ${WORD}' }), { env: { WORD } });
        expect(block.password).toBe(WORD);
      }),
      { numRuns: 50 },
    );
  });
});
