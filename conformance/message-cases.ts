import assert from 'node:assert/strict';
import { GatewayError } from '../shared/errors.js';
import type { Sighting } from './rig.js';
import type { Check } from './trial.js';

const LOOKS_LIKE_MARKUP = [
  "it's 1 < 2 & 3 > 2 &amp; so on",
  '_bob_ saw https://example.org/a_b_c and 2*3*4',
  '@everyone @here <!channel> <@&111> <@U0ALICE>',
  '/quit `code` ~~gone~~ ||spoiler|| \\n',
  'QUIT :bye',
];

const texts = (sightings: Sighting[]): string[] => sightings.map(({ text }) => text);
const numbered = (count: number, stem: string): string[] =>
  Array.from({ length: count }, (_, at) => `${stem}${at}.`);

export const MESSAGE_CASES: Record<string, Check> = {
  async 'publishes a message, and delivers a reply sent by its channel alone'(trial) {
    const { rig, chat, place } = trial;
    await rig.say('!ping ünï 👍');
    const { channel, nick, isDirect, ident, userHost, botNick } = await trial.heard('!ping ünï 👍');
    assert.deepEqual(
      { channel, nick, isDirect },
      { channel: rig.channel, nick: rig.person, isDirect: false },
    );
    assert(ident && userHost && botNick, 'ident, userHost and botNick must not be empty');
    await chat.send({ ...place, channel }, 'pong');
    const sightings = await trial.sightingsUpTo('pong');
    assert.deepEqual(
      sightings.map(({ where, text }) => [where, text]),
      [['channel', 'pong']],
    );
  },

  async 'answers a private message in private'(trial) {
    await trial.rig.sayInPrivate('psst');
    const message = await trial.heard('psst');
    assert.equal(message.isDirect, true);
    await trial.chat.reply(message, 'for you');
    await trial.chat.sendPrivate(trial.place, message.nick, 'and a notice');
    const sightings = await trial.sightingsUpTo('and a notice');
    assert.deepEqual(
      sightings.map(({ where }) => where),
      ['private', 'private'],
    );
  },

  async 'does not publish its own messages'(trial) {
    await trial.chat.send(trial.place, '!loop');
    await trial.sightingsUpTo('!loop');
    await trial.rig.say('after');
    await trial.heard('after');
    assert.deepEqual(
      trial.messages.map(({ text }) => text),
      ['after'],
    );
  },

  async 'delivers long text whole'(trial) {
    const words = numbered(900, 'wörd');
    await trial.chat.send(trial.place, words.join(' '));
    const sightings = await trial.sightingsUpTo('wörd899.');
    assert.deepEqual(texts(sightings).join(' ').trim().split(/\s+/), words);
  },

  async 'shows text as typed, and pings nobody'(trial) {
    for (const text of LOOKS_LIKE_MARKUP) await trial.chat.send(trial.place, text);
    await trial.chat.send(trial.place, 'one\r\nQUIT :two\nthe end');
    const sightings = await trial.sightingsUpTo('the end');
    const lines = texts(sightings).flatMap((text) => text.split(/\r?\n/));
    assert.deepEqual(lines, [...LOOKS_LIKE_MARKUP, 'one', 'QUIT :two', 'the end']);
    assert(!sightings.some(({ pinged }) => pinged), 'Somebody was pinged.');
    assert(await trial.rig.isBotOnline());
  },

  async 'shows the words of Markdown, of an action and of a reply'(trial) {
    const { rig, chat, place } = trial;
    await rig.say('question');
    const { messageId } = await trial.heard('question');
    await chat.send(place, '**bold** *italic* `code` @everyone', { format: 'markdown' });
    await chat.send(place, 'waves', { kind: 'action' });
    await chat.send(place, 'answer', { replyTo: messageId });
    const sightings = await trial.sightingsUpTo('answer');
    assert.match(texts(sightings).join('\n'), /bold.*italic.*code.*everyone.*\n.*waves.*\nanswer$/);
    assert(!sightings.some(({ pinged }) => pinged), 'Somebody was pinged.');
  },

  async 'keeps order in both directions'(trial) {
    const lines = numbered(20, 'line ');
    await Promise.all(lines.map((line) => trial.chat.send(trial.place, line)));
    assert.deepEqual(texts(await trial.sightingsUpTo('line 19.')), lines);
    for (const line of lines) await trial.rig.say(line);
    await trial.heard('line 19.');
    assert.deepEqual(
      trial.messages.map(({ text }) => text),
      lines,
    );
  },

  async 'reports a refused send, and goes on'(trial) {
    const { rig, chat, place } = trial;
    await assert.rejects(chat.send({ ...place, channel: rig.forbiddenChannel }, 'let me in'), (error) => {
      assert(error instanceof GatewayError);
      assert.match(error.code, /^(?:forbidden|not_found)$/);
      return true;
    });
    await chat.send(place, 'still here');
    assert.deepEqual(texts(await trial.sightingsUpTo('still here')), ['still here']);
  },

  async 'delivers what was sent while it was reconnecting, once'(trial) {
    const { rig, chat, place } = trial;
    await rig.dropConnection();
    // A send that crosses the break may rightly end as `outcome_unknown`, so first let the gateway notice.
    await trial.until('the gateway to notice the break', async () => {
      const { connections } =
        (await chat.discover(20)).find((each) => each.connections[0]?.instance === place.instance) ?? {};
      return connections?.[0]?.lastDisconnect;
    });
    await Promise.all([chat.send(place, 'first'), chat.send(place, 'second')]);
    assert.deepEqual(texts(await trial.sightingsUpTo('second')), ['first', 'second']);
    await trial.until('the connection', () => trial.isReady());
    await rig.say('welcome back');
    await trial.heard('welcome back');
  },

  async 'sends what is queued before it closes, and then leaves'(trial) {
    const lines = numbered(5, 'last ');
    const receipts = Promise.all(lines.map((line) => trial.chat.send(trial.place, line)));
    // The answer shows that the gateway has had all that was published before.
    await trial.chat.act(trial.place, 'get-capabilities', {});
    await trial.stopGateway();
    await receipts;
    assert.deepEqual(texts(await trial.sightingsUpTo('last 4.')), lines);
    await trial.until('the bot to leave', async () => !(await trial.rig.isBotOnline()));
  },
};
