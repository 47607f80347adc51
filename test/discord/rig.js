import { startCommunity } from './community.js';
import { until } from '../support/until.js';
import { displayText } from './fake/index.js';

function toSighting({ message, pinged }, where, fake) {
  const { content, embeds, components = [], attachments, author, webhook_id: webhookId } = message;
  const buttons = components.flatMap((row) => row.components).map(({ label, url }) => ({ label, url }));
  const files = attachments.map(({ id, filename }) => ({ name: filename, data: fake.files.get(id) }));
  return {
    where,
    text: displayText(content),
    pinged: pinged.length > 0,
    ...(author.id === webhookId && { as: author.username }),
    ...(buttons.length > 0 && { buttons }),
    ...(embeds.length > 0 && { card: toCard(embeds[0]) }),
    ...(attachments.length > 0 && { files }),
  };
}

function toCard({ title, url, description, fields, image, footer }) {
  const shown = (markup) => markup && displayText(markup);
  return {
    title: shown(title),
    url,
    text: shown(description),
    fields: fields.map(({ name, value }) => ({ name: shown(name), value: shown(value) })),
    imageUrl: image?.url,
    footer: footer?.text,
  };
}

/** The fake takes no acknowledgement after 3 s. */
async function acknowledged(interaction) {
  await until('an acknowledgement', () => interaction.acknowledged || Date.now() - interaction.at > 3000);
  if (!interaction.acknowledged) throw new Error('The application did not respond');
}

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
    keepsHistory: true,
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
        .filter(({ message, visibleTo = alice.id }) => places[message.channel_id] && visibleTo === alice.id)
        .map((post) => toSighting(post, post.visibleTo ? 'private' : places[post.message.channel_id], fake));
    },
    dropConnection: () => fake.gateway.disconnect(),
    isBotOnline: () => fake.gateway.isOnline,
    stop: () => fake.stop(),

    sayWithFile: (text, { name, contentType, data }) =>
      void fake.say(general, alice, text, { attachments: [fake.upload(name, data, contentType)] }),
    click(label) {
      const hasIt = ({ message }) =>
        message.components?.some((row) => row.components.some((each) => each.label === label));
      return acknowledged(
        fake.interactions.click([...fake.posts.values()].findLast(hasIt).message, alice, label),
      );
    },
    runCommand: async (name, text) =>
      acknowledged(fake.interactions.runCommand(general, alice, name, text ? [text] : [])),
    offeredCommands: () =>
      fake.interactions.commands.flatMap(({ name, options = [] }) =>
        options[0]?.type === 1 ? options.map((option) => `${name} ${option.name}`) : name,
      ),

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
