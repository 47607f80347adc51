import { startCommunity } from './community.js';
import { displayText } from './fake/index.js';

/** @returns {Promise<import('../../conformance/rig.js').Rig & {fake: object}>} */
export async function createDiscordRig({ rateLimits = true } = {}) {
  const { fake, world, guild, mo, alice, general, rules, thread } = await startCommunity({ rateLimits });
  // Tight enough that the suite's bursts are paced, and short enough that it does not wait long for them.
  fake.rest.routeLimits['POST /channels/:id/messages'] = [5, 200];
  const say = (text) => fake.say(general, alice, text);
  const newcomer = world.addUser('newcomer');

  return {
    fake,
    platform: 'discord',
    connection: { discord: { token: fake.token, apiUrl: fake.apiUrl, autoReconnectWait: 50 } },
    channel: general.id,
    forbiddenChannel: rules.id,
    otherChannel: thread.id,
    person: alice.username,
    admin: mo.username,
    emoji: '👍',

    say: (text) => void say(text),
    sayInPrivate: (text) => void fake.say(world.dmWith(alice), alice, text),
    sightings() {
      const places = { [general.id]: 'channel', [world.dmWith(alice).id]: 'private' };
      return [...fake.posts.values()]
        .filter(({ message }) => places[message.channel_id])
        .map(({ message, pinged }) => ({
          where: places[message.channel_id],
          text: displayText(message.content),
          pinged: pinged.length > 0,
        }));
    },
    dropConnection: () => fake.gateway.disconnect(),
    isBotOnline: () => fake.gateway.isOnline,
    stop: () => fake.stop(),

    demoteAdmin: () => fake.setMember(guild, mo, []),
    cause: {
      join: () => fake.setMember(guild, newcomer, []),
      part() {
        world.addMember(guild, newcomer);
        fake.removeMember(guild, newcomer);
      },
      topic: () => fake.changeChannel(general, { topic: `Topic ${world.newId()}` }),
      edit: () => fake.edit(say('a first draft'), 'a second draft'),
      delete: () => fake.delete(say('soon gone')),
      reaction: () => fake.react(say('worth a thumb'), alice, '👍'),
    },
    isInChannel(channelId, nick) {
      const member = [...guild.members.values()].find(({ user }) => user.username === nick);
      return member !== undefined && (world.channels.get(channelId).joined?.has(member.user.id) ?? true);
    },
    topic: () => general.topic ?? '',
    reactionCount: (messageId) => [...fake.reactions].filter((key) => key.startsWith(messageId)).length,
    sawTyping: () => fake.typingIn.has(general.id),
  };
}
