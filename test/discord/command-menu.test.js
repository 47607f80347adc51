import fc from 'fast-check';
import { expect, test } from 'vitest';
import { connected } from './harness.js';

const PUT = 'PUT /applications/:id/commands';
const param = (name, required = false) => ({ name, description: '', required });
const command = (name, ...params) => ({ name, description: `About ${name}`, params });
const names = ({ interactions }) => interactions.commands.map(({ name }) => name);

test('is written only when it differs, whatever the order', async () => {
  const { connector, fake } = await connected();
  const commands = [
    command('weather', param('zip', true), param('--units U')),
    command('admin join'),
    command('ping'),
  ];
  await connector.setCommands(commands);
  await connector.setCommands(commands.toReversed());
  expect(fake.rest.requests(PUT)).toHaveLength(1);
  await connector.setCommands(commands.slice(1));
  expect(names(fake)).toEqual(['admin', 'ping']);
});

test('mends a name or leaves it out, with one warning', async () => {
  const { connector, fake, warnings } = await connected();
  const commands = ['!Roll', 'roll', '???', 'Seen', 'seen all', 'x'.repeat(40), 'погода'].map((name) =>
    command(name),
  );
  await connector.setCommands(commands);
  await connector.setCommands(commands);
  expect(names(fake).sort()).toEqual(['roll', 'seen', 'seen-all', 'x'.repeat(32), 'погода']);
  expect(warnings).toEqual([
    expect.stringMatching(/"!Roll" is left out.*"\?\?\?" is left out.*"Seen" is \/seen/),
  ]);
});

test('past 100, says which were left out', async () => {
  const { connector, fake, warnings } = await connected();
  await connector.setCommands(Array.from({ length: 102 }, (_, index) => command(`c${100 + index}`)));
  expect(names(fake)).toHaveLength(100);
  expect(warnings).toEqual([expect.stringMatching(/"c200" is left out.*"c201" is left out/)]);
});

test('loses only the command that Discord refuses after all', async () => {
  const { connector, fake, warnings } = await connected();
  const errors = { 1: { name: { _errors: [{ code: 'INVALID', message: 'No.' }] } } };
  fake.rest.fail(PUT, { status: 400, body: { code: 50035, message: 'Invalid Form Body', errors } });
  await connector.setCommands([command('a'), command('b'), command('c')]);
  expect([names(fake), warnings]).toEqual([['a', 'c'], [expect.stringContaining('/b.')]]);
});

test("keeps the app's context menus, and a visitor leaves it all alone", async () => {
  const { connector, fake } = await connected();
  fake.interactions.commands = [{ type: 3, name: 'Translate', description: '' }];
  await connector.setCommands([command('ping')]);
  const visitor = await connected({ config: { apiUrl: fake.apiUrl }, visiting: true });
  await visitor.connector.setCommands([]);
  expect(names(fake)).toEqual(['ping', 'Translate']);
});

test('takes any help at the first try, and is then left as it is', async () => {
  const { connector, fake } = await connected({ config: { requestsPerSecond: 1e6 } });
  const piece = fc.constantFrom(
    'a',
    'B',
    ' ',
    '--',
    '<',
    'İ',
    'ß',
    '𐐀',
    '😀',
    '\n',
    'x'.repeat(31),
    'y'.repeat(99),
  );
  const text = fc.array(piece, { maxLength: 5 }).map((pieces) => pieces.join(''));
  const params = fc.array(fc.record({ name: text, description: text, required: fc.boolean() }), {
    maxLength: 27,
    size: 'max',
  });
  const help = fc.array(fc.record({ name: text, description: text, params }), { maxLength: 30, size: 'max' });
  await fc.assert(
    fc.asyncProperty(help, async (commands) => {
      fake.rest.log.length = 0;
      await connector.setCommands(commands);
      await connector.setCommands(commands);
      expect([[], [200]]).toContainEqual(fake.rest.requests(PUT).map(({ status }) => status));
    }),
    { numRuns: 40 },
  );
});
