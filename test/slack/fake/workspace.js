export const TEAM = 'T0HOME';
export const APP = 'A0APP';
export const BOT = { id: 'U0BOT', name: 'eevee', botId: 'B0BOT' };

const MESSAGE_EVENTS = {
  channel: 'message.channels',
  group: 'message.groups',
  im: 'message.im',
  mpim: 'message.mpim',
};

/** The people, channels and messages of the fake, and what people do to them. */
export class Workspace {
  users = new Map();
  channels = new Map();
  /** The ids for which `users.info` fails. */
  brokenUsers = new Set();
  #clock = 0;
  #announce;

  /** `announce(subscription, event)` sends an event, if the app has subscribed to it. */
  constructor(announce) {
    this.#announce = announce;
    this.addUser({ id: BOT.id, name: BOT.name, is_bot: true });
  }

  nextTs() {
    this.#clock = Math.max(this.#clock + 1, Date.now() * 1000);
    return String(this.#clock).replace(/\d{6}$/, '.$&');
  }

  addUser(fields) {
    const ranks = { is_admin: false, is_owner: false, is_primary_owner: false };
    const profile = { display_name: '', real_name: '' };
    const user = { team_id: TEAM, deleted: false, is_bot: false, ...ranks, profile, ...fields };
    this.users.set(user.id, user);
    return user;
  }

  /** `kind` is `channel` (public), `group` (private), `im` or `mpim`. */
  addChannel({ id, name, kind = 'channel', members = [] }) {
    const channel = { id, name, kind, members: new Set(members), messages: new Map(), topic: '' };
    Object.assign(channel, { threads: new Map(), ephemerals: [] });
    this.channels.set(id, channel);
    return channel;
  }

  directChannel(userId) {
    const id = `D${userId.slice(1)}`;
    return this.channels.get(id) ?? this.addChannel({ id, kind: 'im', members: [userId, BOT.id] });
  }

  /** Returns the new message's `ts`. `text` is in Slack's markup, as a client would send it. */
  say(channelId, user, text, more = {}) {
    const message = { type: 'message', user, text, ts: this.nextTs(), ...more };
    const { messages, threads } = this.channels.get(channelId);
    messages.set(message.ts, { message, reactions: new Set() });
    if (message.thread_ts)
      threads.set(message.thread_ts, [...(threads.get(message.thread_ts) ?? []), message.ts]);
    this.#messageEvent(channelId, message);
    return message.ts;
  }

  /** Shows a message to one person. It causes no event, and is in no history. */
  whisper(channelId, visibleTo, message) {
    const ts = this.nextTs();
    this.channels.get(channelId).ephemerals.push({ ...message, ts, visibleTo });
    return ts;
  }

  /** An edit if `fields` has `text`; otherwise a change of Slack's own, such as a link preview. */
  change(channelId, ts, fields) {
    const entry = this.channels.get(channelId).messages.get(ts);
    const previous = entry.message;
    const edited = 'text' in fields && { edited: { user: previous.user, ts: this.nextTs() } };
    entry.message = { ...previous, ...edited, ...fields };
    this.#hiddenEvent(channelId, 'message_changed', { message: entry.message, previous_message: previous });
  }

  remove(channelId, ts) {
    const { messages } = this.channels.get(channelId);
    const previous = messages.get(ts).message;
    messages.delete(ts);
    this.#hiddenEvent(channelId, 'message_deleted', { deleted_ts: ts, previous_message: previous });
  }

  react(channelId, ts, user, reaction, added = true) {
    const { reactions } = this.channels.get(channelId).messages.get(ts);
    reactions[added ? 'add' : 'delete'](`${user} ${reaction}`);
    const item = { type: 'message', channel: channelId, ts };
    this.#inChannel(channelId, { type: added ? 'reaction_added' : 'reaction_removed', user, reaction, item });
  }

  setTopic(channelId, user, topic) {
    this.channels.get(channelId).topic = topic;
    this.say(channelId, user, `set the channel topic: ${topic}`, { subtype: 'channel_topic', topic });
  }

  join(channelId, user) {
    this.channels.get(channelId).members.add(user);
    this.#inChannel(channelId, { type: 'member_joined_channel', user, channel: channelId });
    this.say(channelId, user, `<@${user}> has joined the channel`, { subtype: 'channel_join' });
  }

  leave(channelId, user) {
    const channel = this.channels.get(channelId);
    channel.members.delete(user);
    this.#inChannel(channelId, { type: 'member_left_channel', user, channel: channelId });
    if (user === BOT.id) this.announce({ type: `${channel.kind}_left`, channel: channelId });
  }

  rename(channelId, name) {
    const channel = Object.assign(this.channels.get(channelId), { name });
    this.announce({ type: `${channel.kind}_rename`, channel: { id: channelId, name } });
  }

  /** As when a private channel is first shared with another organisation. */
  changeChannelId(oldId, id) {
    this.channels.set(id, Object.assign(this.channels.get(oldId), { id })).delete(oldId);
    this.announce({ type: 'channel_id_changed', old_channel_id: oldId, new_channel_id: id });
  }

  changeUser(id, fields) {
    this.announce({ type: 'user_change', user: Object.assign(this.users.get(id), fields) });
  }

  announce(event, subscription = event.type) {
    this.#announce(subscription, { ...event, event_ts: event.ts ?? this.nextTs() });
  }

  #hiddenEvent(channelId, subtype, fields) {
    this.#messageEvent(channelId, { type: 'message', subtype, hidden: true, ts: this.nextTs(), ...fields });
  }

  #messageEvent(channelId, event) {
    const { kind } = this.channels.get(channelId);
    this.#inChannel(channelId, { ...event, channel: channelId, channel_type: kind }, MESSAGE_EVENTS[kind]);
  }

  #inChannel(channelId, event, subscription) {
    if (this.channels.get(channelId).members.has(BOT.id)) this.announce(event, subscription);
  }
}
