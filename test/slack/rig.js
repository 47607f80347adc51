import { BOT, startFakeSlack } from './fake/index.js';

export const ALICE = 'U0ALICE';
export const ADMIN = 'U0ADMIN';
export const GENERAL = 'C0GENERAL';
export const RANDOM = 'C0RANDOM';
export const CLOSED = 'C0CLOSED';

/** A fake Slack with two people and the bot in #general, and two channels that the bot is not in. */
export async function startOffice(options) {
  const fake = await startFakeSlack(options);
  const { workspace } = fake;
  workspace.addUser({ id: ALICE, name: 'alice', profile: { display_name: 'Alice A.' } });
  workspace.addUser({ id: ADMIN, name: 'olga', is_admin: true });
  workspace.addChannel({ id: GENERAL, name: 'general', members: [BOT.id, ALICE, ADMIN] });
  workspace.addChannel({ id: RANDOM, name: 'random', members: [ALICE] });
  workspace.addChannel({ id: CLOSED, name: 'closed', members: [ADMIN] });
  return fake;
}

/** A `Rig` for the conformance suite, with the fake as `fake`. Pacing and rate limits are off, for speed. */
export async function createSlackRig() {
  const fake = await startOffice({ rateLimits: false });
  const { workspace } = fake;
  const general = workspace.channels.get(GENERAL);
  const direct = workspace.directChannel(ALICE).id;
  const asClientSends = (text) =>
    text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  const say = (text, channel = GENERAL) => workspace.say(channel, ALICE, asClientSends(text));
  const seenByAlice = () => {
    const ephemerals = fake.ephemerals(GENERAL).filter(({ visibleTo }) => visibleTo === ALICE);
    const seen = (posts, where, channel) => posts.map((post) => ({ ...post, where, channel }));
    return [
      ...seen(fake.posts(GENERAL), 'channel', GENERAL),
      ...seen(ephemerals, 'private', GENERAL),
      ...seen(fake.posts(direct), 'private', direct),
    ].sort((a, b) => a.ts.localeCompare(b.ts));
  };
  async function acknowledged(interaction) {
    if (!(await interaction).acknowledged) throw new Error('The app did not respond.');
  }

  return {
    fake,
    platform: 'slack',
    keepsHistory: true,
    connection: { slack: { ...fake.config, floodControl: false } },
    channel: GENERAL,
    forbiddenChannel: CLOSED,
    otherChannel: RANDOM,
    person: 'alice',
    admin: 'olga',
    emoji: 'thumbsup',

    say: (text) => void say(text),
    sayInPrivate: (text) => void say(text, direct),
    sightings: () =>
      seenByAlice().map(({ where, shown, pings, username, buttons, files }) => ({
        where,
        text: shown,
        pinged: pings.length > 0,
        as: username,
        buttons,
        files,
      })),
    dropConnection: () => fake.events.dropSockets(),
    isBotOnline: () => fake.events.sockets.length > 0,
    stop: () => fake.stop(),

    click(label) {
      const { channel, ts } = seenByAlice().findLast(({ buttons }) =>
        buttons.some((each) => each.label === label),
      );
      return acknowledged(fake.click(channel, ts, ALICE, asClientSends(label)));
    },
    runCommand: (name, text) =>
      acknowledged(fake.command(GENERAL, ALICE, asClientSends(`/bot ${name} ${text}`.trim()))),
    sayWithFile: (text, file) =>
      void workspace.say(GENERAL, ALICE, text, { subtype: 'file_share', files: [fake.files.add(file)] }),

    // No event tells of it, so that only a fresh request can know.
    demoteAdmin: () => void (workspace.users.get(ADMIN).is_admin = false),
    cause: {
      join: () => workspace.join(GENERAL, ALICE),
      part: () => workspace.leave(GENERAL, ALICE),
      topic: () => workspace.setTopic(GENERAL, ALICE, 'a new topic'),
      edit: () => workspace.change(GENERAL, say('before'), { text: 'after' }),
      delete: () => workspace.remove(GENERAL, say('to be deleted')),
      reaction: () => workspace.react(GENERAL, say('react to this'), ALICE, 'tada'),
    },
    isInChannel: (channel, nick) =>
      [...workspace.channels.get(channel).members].some((id) => workspace.users.get(id).name === nick),
    topic: () => general.topic,
    reactionCount: (messageId) => general.messages.get(messageId).reactions.size,
  };
}
