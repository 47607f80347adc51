import { expect, it } from 'vitest';
import { conformanceCases } from '../../conformance/index.ts';
import { startNats } from '../../scripts/servers.js';
import { forThisTest } from '../support/stack.js';
import { ToyPlatform } from './toy-platform.js';
import { toyConfig } from './toy-stack.js';

/** Runs the case that reads history, on a connector whose answers pass through `spoil`. */
async function runWith(spoil) {
  const toy = new ToyPlatform();
  const readHistory = toy.readHistory.bind(toy);
  toy.readHistory = async (request) => spoil(await readHistory(request), request);
  const rig = {
    ...{ platform: 'toy', channel: 'a', keepsHistory: true, plugins: toyConfig(toy).plugins },
    connection: { toy: { id: toy.id } },
    say: (text) => void toy.say('a', text),
    dropConnection() {
      toy.goDown();
      toy.isDown = false;
    },
    stop() {},
  };
  const nats = await forThisTest(startNats());
  const cases = conformanceCases({ createRig: () => rig, natsUrl: nats.address });
  await cases.find(({ name }) => name.startsWith('reads what was said since')).run();
}

const eachMessage = (change) => (history) => ({
  ...history,
  messages: history.messages.map((each) => ({ ...each, ...change })),
});

it('the conformance suite passes a connector that reads history rightly', async () => {
  await expect(runWith((history) => history)).resolves.toBeUndefined();
});

it.each([
  ['has other ids than live chat', eachMessage({ messageId: 'other' }), /deep-equal/],
  ['has other times', eachMessage({ time: '2020-01-01T00:00:00.000Z' }), /the same time/],
  ['is newest first', (history) => ({ ...history, messages: history.messages.toReversed() }), /deep-equal/],
  ['is cut short in silence', (history) => ({ ...history, missing: undefined }), /too_many/],
  ['names no channel', (history) => ({ ...history, channels: [] }), /among the channels/],
  [
    'is said not to exist',
    (history) => ({ ...history, messages: [], missing: 'no_history' }),
    /rig keeps history/,
  ],
])('it fails one whose history %s', async (_, spoil, complaint) => {
  await expect(runWith(spoil)).rejects.toThrow(complaint);
});
