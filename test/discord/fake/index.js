import { once } from 'node:events';
import { createServer } from 'node:http';
import { FakeGateway, INTENT } from './gateway.js';
import { FakeInteractions } from './interactions.js';
import { RateLimits } from './rate-limits.js';
import { FakeRest } from './rest.js';
import { CAN, FLAG, World } from './world.js';

export { displayRuns, displayText } from './display.js';
export { INTENT } from './gateway.js';
export { CAN, CHANNEL, FLAG, overwrite } from './world.js';

/** Starts a Discord on loopback with only the bot in it. Fill `world`, then point `apiUrl` and `token` at it. */
export async function startFakeDiscord({ rateLimits = true } = {}) {
  const fake = new FakeDiscord(rateLimits);
  await fake.listen(0);
  return fake;
}

/** The methods here are what people do: each changes the world and sends the event that Discord would. */
class FakeDiscord {
  token = 'fake.discord-bot.token';
  world = new World();
  /** The bot's messages by id, oldest first, as `{message, pinged, visibleTo}`. The last is a user's id, if any. */
  posts = new Map();
  /** Called with each message that the bot posts or edits. */
  onPost = undefined;
  /** The bytes of each attachment, by its id. */
  files = new Map();
  webhooks = new Map();
  /** AutoMod blocks the bot's posts that match this. */
  blockedWords = undefined;
  reactions = new Set();
  typingIn = new Set();
  /** Ids of people who take no direct messages. */
  closedDms = new Set();
  /** While true, WebSocket handshakes are left unanswered, in `stalledHandshakes`. */
  stallsHandshakes = false;
  stalledHandshakes = new Set();
  connections = 0;
  #server = createServer((request, response) => void this.rest.handle(request, response));

  constructor(rateLimits) {
    this.limits = new RateLimits(rateLimits);
    this.gateway = new FakeGateway(this);
    this.interactions = new FakeInteractions(this);
    this.rest = new FakeRest(this);
    this.#server.on('connection', () => this.connections++);
    this.#server.on('upgrade', (request, socket, head) => {
      if (request.url.startsWith('/gone')) return socket.destroy();
      if (!this.stallsHandshakes) return this.gateway.upgrade(request, socket, head);
      this.stalledHandshakes.add(socket);
      socket.on('close', () => this.stalledHandshakes.delete(socket));
      socket.on('end', () => socket.destroy()).on('error', () => socket.destroy());
      socket.resume();
    });
  }

  /** After `stop`, listening on `port` again brings the same Discord back. */
  async listen(port) {
    await once(this.#server.listen(port, '127.0.0.1'), 'listening');
    this.port = this.#server.address().port;
    this.apiUrl = `http://127.0.0.1:${this.port}/api`;
    this.gatewayUrl = `ws://127.0.0.1:${this.port}`;
    this.resumeUrl = `${this.gatewayUrl}/resume`;
  }

  async stop() {
    const closed = new Promise((resolve) => this.#server.close(resolve));
    this.gateway.disconnect();
    for (const socket of this.stalledHandshakes) socket.destroy();
    this.#server.closeAllConnections();
    await closed;
  }

  say(channel, author, content, fields) {
    if (channel.thread_metadata?.archived) {
      channel.thread_metadata.archived = false;
      this.gateway.dispatch('THREAD_UPDATE', this.world.channelJson(channel), INTENT.guilds);
    }
    const message = this.world.addMessage(channel, author, content, fields);
    this.announce('MESSAGE_CREATE', message);
    return message;
  }

  /** Stores a file, and returns it as one of a message's `attachments`. */
  upload(filename, data, content_type) {
    const id = this.world.newId();
    this.files.set(id, Buffer.from(data));
    const url = `http://127.0.0.1:${this.port}/attachments/${id}/${encodeURIComponent(filename)}`;
    return { id, filename, content_type, size: this.files.get(id).length, url };
  }

  edit(message, content) {
    Object.assign(message, { content, edited_timestamp: new Date().toISOString() });
    this.announce('MESSAGE_UPDATE', message);
  }

  addLinkPreview(message) {
    message.embeds = [{ type: 'link', title: 'A page' }];
    this.announce('MESSAGE_UPDATE', message);
  }

  delete(message) {
    this.world.messages.delete(message.id);
    this.posts.delete(message.id);
    this.#dispatchIn(message.channel_id, 'MESSAGE_DELETE', () => ({ id: message.id }));
  }

  react(message, user, emoji, added = true) {
    this.reactions[added ? 'add' : 'delete'](`${message.id} ${user.id} ${emoji}`);
    const [name, id = null] = emoji.split(':');
    this.#dispatchIn(
      message.channel_id,
      added ? 'MESSAGE_REACTION_ADD' : 'MESSAGE_REACTION_REMOVE',
      (guild) => ({
        message_id: message.id,
        user_id: user.id,
        emoji: { id, name },
        member: added ? guild?.members.get(user.id) : undefined,
      }),
    );
  }

  /** Sends a message's event. Without the content intent, most of what is said in servers arrives blank. */
  announce(type, message) {
    const { bot } = this.world;
    if (message.flags & FLAG.ephemeral) return;
    this.#dispatchIn(message.channel_id, type, (guild, intents) => {
      const readable =
        !guild || intents & INTENT.content || message.author === bot || message.mentions.includes(bot);
      const member = guild?.members.get(message.author.id);
      return {
        ...message,
        ...(!readable && {
          content: '',
          embeds: [],
          attachments: [],
          components: [],
          message_snapshots: undefined,
        }),
        channel_type: this.world.channels.get(message.channel_id).type,
        member: member && { ...member, user: undefined },
      };
    });
  }

  /** Adds a member, or gives one exactly these roles. */
  setMember(guild, user, roles, fields) {
    const type = guild.members.has(user.id) ? 'GUILD_MEMBER_UPDATE' : 'GUILD_MEMBER_ADD';
    const member = this.world.addMember(guild, user, roles, fields);
    this.gateway.dispatch(
      type,
      { ...member, guild_id: guild.id },
      user === this.world.bot ? 0 : INTENT.members,
    );
  }

  removeMember(guild, user) {
    guild.members.delete(user.id);
    this.gateway.dispatch('GUILD_MEMBER_REMOVE', { guild_id: guild.id, user }, INTENT.members);
  }

  changeChannel(channel, fields) {
    Object.assign(channel, fields);
    const type = channel.joined ? 'THREAD_UPDATE' : 'CHANNEL_UPDATE';
    this.gateway.dispatch(type, this.world.channelJson(channel), INTENT.guilds);
  }

  setInThread(thread, user, joined) {
    thread.joined[joined ? 'add' : 'delete'](user.id);
    const member = this.world.guildOf(thread).members.get(user.id);
    const change = joined
      ? { added_members: [{ user_id: user.id, member }] }
      : { removed_member_ids: [user.id] };
    const intent = user === this.world.bot ? INTENT.guilds : INTENT.members;
    this.gateway.dispatch(
      'THREAD_MEMBERS_UPDATE',
      { id: thread.id, guild_id: thread.guild_id, ...change },
      intent,
    );
  }

  /** Notes whom a post notifies. As on Discord, leaving out `allowed_mentions` allows them all. */
  recordPost(message, allowed = { parse: ['users', 'roles', 'everyone'], replied_user: true }, repliedTo) {
    const { parse = [], users = [], roles = [] } = allowed;
    const pinged = [
      ...message.mentions.map(({ id }) => id).filter((id) => parse.includes('users') || users.includes(id)),
      ...message.mention_roles.filter((id) => parse.includes('roles') || roles.includes(id)),
      ...(parse.includes('everyone') ? (message.content.match(/@everyone|@here/g) ?? []) : []),
      ...(repliedTo && allowed.replied_user ? [repliedTo.id] : []),
    ];
    this.posts.set(message.id, { message, pinged, visibleTo: this.interactions.viewers.get(message.id) });
    this.onPost?.(message);
  }

  #dispatchIn(channelId, type, build) {
    const channel = this.world.channels.get(channelId);
    if (!this.world.botCan(CAN.view, channel) || this.gateway.unavailableGuilds.has(channel.guild_id)) return;
    const guild = this.world.guildOf(channel);
    const [inServer, inPrivate] = type.includes('REACTION')
      ? [INTENT.reactions, INTENT.dmReactions]
      : [INTENT.messages, INTENT.dms];
    const data = (intents) => ({ ...build(guild, intents), channel_id: channelId, guild_id: guild?.id });
    this.gateway.dispatch(type, data, guild ? inServer : inPrivate);
  }
}
