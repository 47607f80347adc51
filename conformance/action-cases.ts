import assert from 'node:assert/strict';
import { type EventKind, replySchemas } from '../shared/wire.js';
import { given } from './given.js';
import { type Check, Trial } from './trial.js';

async function post(trial: Trial, text: string): Promise<{ channel: string; messageId: string }> {
  const [messageId] = (await trial.chat.send(trial.place, text)).messageIds;
  assert(messageId, 'A connector that acts on messages must return their ids from send.');
  await trial.sightingsUpTo(text);
  return { channel: trial.place.channel, messageId };
}

async function botNick(trial: Trial): Promise<string> {
  await trial.rig.say('who are you?');
  return (await trial.heard('who are you?')).botNick;
}

async function checkEvent(trial: Trial, kind: EventKind): Promise<void> {
  const cause = trial.need('cause')[kind];
  assert(cause, `The connector declares the event "${kind}", so the rig needs cause.${kind}.`);
  await cause();
  const event = await trial.until(`a ${kind} event`, () =>
    trial.events.findLast((each) => each.kind === kind),
  );
  assert.equal(event.channel, trial.rig.channel);
  if (event.kind !== 'edit' && event.kind !== 'notice') return;
  await trial.rig.say('afterwards');
  await trial.heard('afterwards');
  assert(
    !trial.messages.some(({ text }) => text === event.text),
    `The text of the ${kind} ran as a message.`,
  );
}

export const ACTION_CASES: Record<string, Check> = {
  'list-users-in-channel names people as their messages do': given(
    ['list-users-in-channel'],
    async (trial) => {
      const { rig, chat, place } = trial;
      await rig.say('here');
      const { nick, ident, userHost } = await trial.heard('here');
      const reply = await chat.act(place, 'list-users-in-channel', place);
      const { users, count } = replySchemas['list-users-in-channel'].parse(reply);
      const person = users.find((user) => user.nick === nick);
      assert.deepEqual([person?.ident, person?.hostname, person?.isChannelAdmin], [ident, userHost, false]);
      assert.equal(users.find((user) => user.nick === rig.admin)?.isChannelAdmin, true);
      assert.equal(count, users.length);
      assert(users.every((user) => user.nick && user.ident && user.hostname));
    },
  ),

  'get-modes-for-user is right, and never cached': given(['get-modes-for-user'], async (trial) => {
    const { rig, chat, place } = trial;
    assert.equal((await chat.getModes(place, rig.admin)).isChannelAdmin, true);
    assert.equal((await chat.getModes(place, rig.person)).isChannelAdmin, false);
    const { modes, isChannelAdmin, warning } = await chat.getModes(place, 'nobody');
    assert.deepEqual([modes, isChannelAdmin, warning], [[], false, 'User not found in channel']);
    await trial.need('demoteAdmin')();
    assert.equal((await chat.getModes(place, rig.admin)).isChannelAdmin, false);
  }),

  'list-channels has the channel': given(['list-channels'], async ({ chat, place }) => {
    const { channels } = await chat.act(place, 'list-channels', {});
    assert(channels.some(({ channel }) => channel === place.channel));
  }),

  'join and part': given(['join', 'part'], async (trial) => {
    const channel = trial.need('otherChannel');
    const nick = await botNick(trial);
    await trial.chat.act(trial.place, 'join', { channel });
    assert(await trial.need('isInChannel')(channel, nick));
    await trial.chat.act(trial.place, 'part', { channel });
    assert(!(await trial.need('isInChannel')(channel, nick)));
  }),

  kick: given(['kick'], async (trial) => {
    const { channel, person } = trial.rig;
    await trial.chat.act(trial.place, 'kick', { channel, nick: person, reason: 'out' });
    assert(!(await trial.need('isInChannel')(channel, person)));
  }),

  'set-topic': given(['set-topic'], async (trial) => {
    await trial.chat.act(trial.place, 'set-topic', { channel: trial.rig.channel, topic: 'news of the day' });
    assert.equal(await trial.need('topic')(), 'news of the day');
  }),

  'edit-message': given(['edit-message'], async (trial) => {
    await trial.chat.act(trial.place, 'edit-message', {
      ...(await post(trial, 'draft')),
      text: 'final @everyone',
    });
    const [only, another] = await trial.sightingsUpTo('final @everyone');
    assert(!only?.pinged && !another);
  }),

  'delete-message': given(['delete-message'], async (trial) => {
    await trial.chat.act(trial.place, 'delete-message', await post(trial, 'oops'));
    assert.deepEqual(await trial.rig.sightings(), []);
  }),

  'add-reaction and remove-reaction': given(['add-reaction', 'remove-reaction'], async (trial) => {
    const data = { ...(await post(trial, 'vote')), emoji: trial.need('emoji') };
    await trial.chat.act(trial.place, 'add-reaction', data);
    assert.equal(await trial.need('reactionCount')(data.messageId), 1);
    await trial.chat.act(trial.place, 'remove-reaction', data);
    assert.equal(await trial.need('reactionCount')(data.messageId), 0);
  }),

  typing: given(['typing'], async (trial) => {
    await trial.chat.act(trial.place, 'typing', trial.place);
    assert(await trial.need('sawTyping')());
  }),

  async 'publishes each kind of event that it declares'({ chat, place, options }) {
    const { events } = replySchemas['get-capabilities'].parse(await chat.act(place, 'get-capabilities', {}));
    // Each gets a network of its own, since a quit or a kick would spoil it for the next.
    const outcomes = await Promise.allSettled(
      events.map((kind) => Trial.run(options, (trial) => checkEvent(trial, kind as EventKind))),
    );
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  },
};
