export const CAN = {
  kick: 1n << 1n,
  ban: 1n << 2n,
  administer: 1n << 3n,
  manageChannels: 1n << 4n,
  react: 1n << 6n,
  view: 1n << 10n,
  send: 1n << 11n,
  manageMessages: 1n << 13n,
  embedLinks: 1n << 14n,
  attachFiles: 1n << 15n,
  readHistory: 1n << 16n,
  mentionEveryone: 1n << 17n,
  connect: 1n << 20n,
  manageWebhooks: 1n << 29n,
  manageThreads: 1n << 34n,
  sendInThreads: 1n << 38n,
};

export const CHANNEL = {
  text: 0,
  dm: 1,
  voice: 2,
  announcement: 5,
  thread: 11,
  privateThread: 12,
  forum: 15,
};

export const FLAG = { ephemeral: 1 << 6, loading: 1 << 7, components: 1 << 15 };

const POSTING = CAN.send | CAN.sendInThreads | CAN.embedLinks | CAN.attachFiles;
const EVERYDAY = CAN.view | CAN.react | CAN.readHistory | CAN.connect | POSTING;
const EPOCH_MS = 1_420_070_400_000;

export const isThread = (channel) =>
  channel.type === CHANNEL.thread || channel.type === CHANNEL.privateThread;

export const overwrite = (target, { allow = 0n, deny = 0n }) => ({
  id: target.id,
  type: 'username' in target ? 1 : 0,
  allow: String(allow),
  deny: String(deny),
});

/** What Discord knows. Changing it tells nobody; `FakeDiscord` adds the events. */
export class World {
  users = new Map();
  guilds = new Map();
  channels = new Map();
  messages = new Map();
  /** By channel, every message that it has had, oldest first. Those no longer in `messages` are deleted. */
  #histories = new Map();
  #lastId = 0n;

  constructor() {
    this.bot = this.addUser('eevee', { bot: true, discriminator: '4242' });
    this.application = { id: this.newId(), name: 'eevee', interactions_endpoint_url: null };
  }

  /** An id holds the time at which it was made. */
  newId() {
    const now = BigInt(Date.now() - EPOCH_MS) << 22n;
    this.#lastId = now > this.#lastId ? now : this.#lastId + 1n;
    return String(this.#lastId);
  }

  addUser(username, fields = {}) {
    const user = {
      id: this.newId(),
      username,
      discriminator: '0',
      global_name: null,
      avatar: null,
      ...fields,
    };
    this.users.set(user.id, user);
    return user;
  }

  addGuild(name, owner) {
    const guild = { id: this.newId(), name, owner_id: owner.id, system_channel_id: null, members: new Map() };
    guild.roles = [{ id: guild.id, name: '@everyone', permissions: String(EVERYDAY) }];
    this.guilds.set(guild.id, guild);
    this.addMember(guild, owner);
    this.addMember(guild, this.bot);
    return guild;
  }

  addRole(guild, name, permissions, fields = {}) {
    const role = { id: this.newId(), name, permissions: String(permissions), ...fields };
    guild.roles.push(role);
    return role;
  }

  /** Replaces the member if there is one. */
  addMember(guild, user, roles = [], fields = {}) {
    const member = {
      user,
      roles: roles.map(({ id }) => id),
      nick: null,
      joined_at: new Date().toISOString(),
      communication_disabled_until: null,
      ...fields,
    };
    guild.members.set(user.id, member);
    return member;
  }

  addChannel(guild, name, fields = {}) {
    return this.#keep({ type: CHANNEL.text, guild_id: guild.id, name, permission_overwrites: [], ...fields });
  }

  addThread(parent, name, fields = {}) {
    return this.#keep({
      type: CHANNEL.thread,
      guild_id: parent.guild_id,
      parent_id: parent.id,
      name,
      thread_metadata: { archived: false, locked: false },
      joined: new Set(),
      ...fields,
    });
  }

  dmWith(user) {
    const existing = [...this.channels.values()].find(({ recipients }) => recipients?.[0] === user);
    return existing ?? this.#keep({ type: CHANNEL.dm, recipients: [user] });
  }

  addMessage(channel, author, content, fields = {}) {
    const mentioned = new Set([...content.matchAll(/<@!?(\d+)>/g)].map(([, id]) => this.users.get(id)));
    const id = this.newId();
    const message = {
      id,
      type: 0,
      channel_id: channel.id,
      author,
      content,
      timestamp: new Date(Number(BigInt(id) >> 22n) + EPOCH_MS).toISOString().replace('Z', '000+00:00'),
      edited_timestamp: null,
      mentions: [...mentioned].filter(Boolean),
      mention_roles: [...content.matchAll(/<@&(\d+)>/g)].map(([, id]) => id),
      attachments: [],
      embeds: [],
      ...fields,
    };
    if (message.flags & FLAG.ephemeral) return message;
    this.messages.set(message.id, message);
    this.#histories.get(channel.id).push(message);
    channel.last_message_id = message.id;
    return message;
  }

  /** Oldest first. */
  historyOf(channel) {
    return this.#histories.get(channel.id).filter(({ id }) => this.messages.has(id));
  }

  guildOf(channel) {
    return this.guilds.get(channel.guild_id);
  }

  botCan(permission, channel) {
    return (this.botPermissions(channel) & permission) === permission;
  }

  botPermissions(channel) {
    const guild = this.guildOf(channel);
    if (!guild) return EVERYDAY;
    const held = [guild.id, ...guild.members.get(this.bot.id).roles];
    let bits = 0n;
    for (const role of guild.roles) if (held.includes(role.id)) bits |= BigInt(role.permissions);
    if (bits & CAN.administer) return (1n << 53n) - 1n;

    const overwrites = (isThread(channel) ? this.channels.get(channel.parent_id) : channel)
      .permission_overwrites;
    for (const ids of [[guild.id], held.slice(1), [this.bot.id]]) {
      const applying = overwrites.filter(({ id }) => ids.includes(id));
      for (const { deny } of applying) bits &= ~BigInt(deny);
      for (const { allow } of applying) bits |= BigInt(allow);
    }
    const isShutOut = channel.type === CHANNEL.privateThread && !channel.joined.has(this.bot.id);
    const needed = CAN.view | (isShutOut ? CAN.manageThreads : 0n);
    return (bits & needed) === needed ? bits : 0n;
  }

  channelJson(channel) {
    const { joined, ...json } = channel;
    return joined?.has(this.bot.id) ? { ...json, member: { flags: 0 } } : json;
  }

  guildJson(guild) {
    return { ...guild, members: undefined };
  }

  #keep(fields) {
    const channel = { id: this.newId(), flags: 0, ...fields };
    this.channels.set(channel.id, channel);
    this.#histories.set(channel.id, []);
    return channel;
  }
}
