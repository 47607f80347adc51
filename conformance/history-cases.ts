import assert from 'node:assert/strict';
import type { History, HistoryRequest } from '../shared/connector-history.js';
import type { IncomingMessage } from '../shared/connector.js';
import { hasCode } from '../shared/errors.js';
import type { Envelope, Gap } from '../shared/wire.js';
import type { Check, Trial } from './trial.js';

const READ_MS = 20_000;
const WORDS = ['one', '!two ünï', 'three'];

/** Runs `check` with `catchUp` on, if the connector reads history. */
function withHistory(check: Check): Check {
  const run: Check = async (trial) => {
    if (trial.connection.current.connector.readHistory) await check(trial);
  };
  return Object.assign(run, { settings: { catchUp: true } });
}

async function sayAll(trial: Trial): Promise<Envelope[]> {
  for (const text of WORDS) await trial.rig.say(text);
  return Promise.all(WORDS.map((text) => trial.heard(text)));
}

/** Some networks give history only to one who joins. */
async function reconnect(trial: Trial, meanwhile?: () => unknown): Promise<void> {
  const reconnects = async (): Promise<number> => {
    await trial.until('the connection', () => trial.isReady());
    return trial.connection.status().reconnects;
  };
  const before = await reconnects();
  await trial.rig.dropConnection();
  await meanwhile?.();
  await trial.until('a new connection', async () => (await reconnects()) > before);
}

async function read(trial: Trial, request: HistoryRequest): Promise<History> {
  const history = await trial.connection.current.connector.readHistory?.(
    request,
    AbortSignal.timeout(READ_MS),
  );
  assert(history && Array.isArray(history.messages), 'readHistory must resolve with a list of messages.');
  return history;
}

function assertMayLack(trial: Trial, reason: string): void {
  assert(!trial.rig.keepsHistory, `The rig keeps history, but the connector says ${reason}.`);
}

/** What the host tells a repeat by, and what a module grants rights on. */
function identityOf(message: Omit<IncomingMessage, 'time'>): unknown[] {
  const { channel, messageId, nick, ident, userHost, isDirect, text } = message;
  return [channel, messageId, nick, ident, userHost, isDirect, text];
}

export const HISTORY_CASES: Record<string, Check> = {
  'reads what was said since a time just as it was heard, without its own words': withHistory(
    async (trial) => {
      const { channel } = trial.rig;
      const heard = await sayAll(trial);
      await trial.chat.send(trial.place, '!ours');
      await reconnect(trial);
      const time = new Date(Date.parse(heard[0]?.timestamp ?? '') - 1).toISOString();
      const { channels = [] } = await read(trial, { kind: 'channels', time, known: [] });
      assert(channels.includes(channel), 'A channel that had chat must be among the channels to read.');

      const { messages, missing } = await read(trial, { kind: 'since', channel, limit: 100, time });
      if (missing && messages.length === 0) {
        assertMayLack(trial, missing);
        return;
      }
      assert.deepEqual(messages.map(identityOf), heard.map(identityOf));
      for (const [at, message] of messages.entries()) {
        const apartMs = Math.abs(Date.parse(message.time ?? '') - Date.parse(heard[at]?.timestamp ?? ''));
        assert(
          apartMs < (message.messageId ? 1000 : 1),
          'A message must have the same time in history as it had live.',
        );
      }
      const newest = await read(trial, { kind: 'since', channel, limit: 2, time });
      assert.deepEqual(
        [newest.messages.map(({ text }) => text), newest.missing],
        [WORDS.slice(1), 'too_many'],
      );
    },
  ),

  'catches up after a lost connection, once and in order, or reports the gap': withHistory(async (trial) => {
    const gaps: Gap[] = [];
    trial.chat.onGap((gap) => gaps.push(gap), trial.place);
    await sayAll(trial);
    await reconnect(trial, () => trial.rig.say('meanwhile'));
    await trial.rig.say('afterwards');
    await trial.heard('afterwards');
    const texts = trial.messages.map(({ text }) => text);
    if (texts.includes('meanwhile')) {
      assert.deepEqual(texts, [...WORDS, 'meanwhile', 'afterwards']);
      return;
    }
    assert.deepEqual(texts, [...WORDS, 'afterwards']);
    assertMayLack(trial, (await trial.until('a gap event', () => gaps[0])).reason);
  }),

  'gives history a page at a time, oldest first': withHistory(async (trial) => {
    const heard = await sayAll(trial);
    await reconnect(trial);
    const page = async (range: { limit: number; before?: string }): Promise<string[]> =>
      (await trial.chat.getHistory(trial.place, range)).map(({ text }) => text);
    const newest = await page({ limit: 2 }).catch((error: unknown) => {
      if (!hasCode(error, 'unsupported')) throw error;
    });
    if (!newest) {
      assertMayLack(trial, 'unsupported');
      return;
    }
    assert.deepEqual(newest, WORDS.slice(1));
    const before = heard[2]?.messageId;
    if (before) assert.deepEqual(await page({ limit: 2, before }), WORDS.slice(0, 2));
  }),
};
