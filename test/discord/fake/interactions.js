import { randomBytes } from 'node:crypto';
import { applyEdit, checkedContents, must, valid } from './rules.js';
import { FLAG } from './world.js';

const DEADLINE_MS = 3000;
const TOKEN_MS = 15 * 60_000;
const [COMMAND, CLICK] = [2, 3];
const [MESSAGE, DEFERRED_MESSAGE, DEFERRED_UPDATE] = [4, 5, 6];

/**
 * Slash commands and clicks. Each gives a record, `{token, acknowledged, original, followUps}`, in which
 * `acknowledged` is the type of the bot's first response. Without one in 3 s, the person sees a failure.
 */
export class FakeInteractions {
  /** The application's global commands, as Discord returns them. */
  commands = [];
  /** By the id of an ephemeral message, the id of the one person who sees it. */
  viewers = new Map();
  #byToken = new Map();

  constructor(fake) {
    this.fake = fake;
    this.world = fake.world;
  }

  /**
   * Picks `path`, such as `admin join`, from the menu. `values` are by option's name, or a list in the menu's order.
   * It throws for what Discord's apps would not let a person send.
   */
  runCommand(channel, user, path, values = {}) {
    const [name, subName] = path.split(' ');
    const command = this.commands.find((each) => each.name === name && each.type === 1);
    const leaf = subName ? command?.options?.find((each) => each.name === subName) : command;
    const offered = leaf?.options ?? [];
    if (!leaf || offered.some(({ type }) => type === 1)) throw new Error(`/${path} is not in the menu`);
    const options = Object.entries(values).map(([key, value]) => {
      const option = Array.isArray(values) ? offered[key] : offered.find((each) => each.name === key);
      const fits = option && (option.type === 5) === (typeof value === 'boolean');
      if (!fits) throw new Error(`/${path} has no option ${key} that takes ${value}`);
      return { name: option.name, type: option.type, value };
    });
    const lacking = offered.find(
      (each) => each.required && !options.some((given) => given.name === each.name),
    );
    if (lacking) throw new Error(`/${path} needs ${lacking.name}`);

    const filledIn = options.length > 0 ? options : undefined;
    const mentioned = [
      ...Object.values(values)
        .join()
        .matchAll(/<@(\d+)>/g),
    ].map(([, id]) => [id, this.world.users.get(id)]);
    const data = {
      id: command.id,
      name,
      type: 1,
      options: subName ? [{ name: subName, type: 1, options: filledIn }] : filledIn,
      resolved: mentioned.length > 0 ? { users: Object.fromEntries(mentioned) } : undefined,
    };
    return this.#start(channel, user, { type: COMMAND, data });
  }

  click(message, user, label) {
    const button = message.components?.flatMap((row) => row.components).find((each) => each.label === label);
    if (!button?.custom_id) throw new Error(`The message has no button "${label}" that the bot would hear`);
    const data = { component_type: 2, custom_id: button.custom_id };
    return this.#start(this.world.channels.get(message.channel_id), user, { type: CLICK, data, message });
  }

  acknowledge(token, { body: { type, data = {} }, files }) {
    const record = this.#byToken.get(token);
    must(!record?.acknowledged, 400, 40060, 'Interaction has already been acknowledged.');
    must(record && Date.now() - record.at <= DEADLINE_MS, 404, 10062, 'Unknown interaction');
    valid(
      [MESSAGE, DEFERRED_MESSAGE].includes(type) || (type === DEFERRED_UPDATE && record.event.type === CLICK),
    );
    if (type === MESSAGE) record.original = this.#post(record, { body: data, files });
    else if (type === DEFERRED_UPDATE) record.original = record.event.message;
    else
      record.original = this.#create(record, { content: '' }, (data.flags & FLAG.ephemeral) | FLAG.loading);
    record.acknowledged = type;
  }

  followUp(token, request) {
    const record = this.#usable(token);
    // While the placeholder is loading, a follow-up takes its place, and is as public as that is.
    if (record.original.flags & FLAG.loading) return this.edit(record.original, request);
    record.followUps.push(this.#post(record, request));
    return record.followUps.at(-1);
  }

  message(token, id) {
    const { original, followUps } = this.#usable(token);
    const found = id === '@original' ? original : [original, ...followUps].find((each) => each.id === id);
    const exists = found && (this.world.messages.has(found.id) || this.fake.posts.has(found.id));
    return must(exists, 404, 10008, 'Unknown Message') && found;
  }

  edit(message, request) {
    const { flags } = message;
    message.flags &= ~FLAG.loading;
    try {
      return applyEdit(this.fake, message, request);
    } catch (error) {
      message.flags = flags;
      throw error;
    }
  }

  #usable(token) {
    const record = this.#byToken.get(token);
    must(record?.acknowledged, 404, 10015, 'Unknown Webhook');
    must(Date.now() - record.at <= TOKEN_MS, 401, 50027, 'Invalid Webhook Token');
    return record;
  }

  #post(record, request) {
    const contents = checkedContents(this.fake, record.channel, request);
    const message = this.#create(record, contents, request.body.flags & FLAG.ephemeral);
    this.fake.recordPost(message, request.body.allowed_mentions);
    return message;
  }

  #create({ channel, user, event }, { content, ...fields }, flags) {
    const { id } = this.world.application;
    const marks = { type: event.type === COMMAND ? 20 : 19, webhook_id: id, application_id: id, flags };
    const message = this.fake.say(channel, this.world.bot, content, { ...fields, ...marks });
    if (flags & FLAG.ephemeral) this.viewers.set(message.id, user.id);
    return message;
  }

  #start(channel, user, fields) {
    const { world } = this;
    const guild = world.guildOf(channel);
    const token = randomBytes(48).toString('base64url');
    const event = {
      id: world.newId(),
      application_id: world.application.id,
      token,
      version: 1,
      channel_id: channel.id,
      channel: world.channelJson(channel),
      app_permissions: String(world.botPermissions(channel)),
      ...(guild
        ? { guild_id: guild.id, member: guild.members.get(user.id), context: 0 }
        : { user, context: 1 }),
      ...fields,
    };
    this.#byToken.set(token, { token, event, channel, user, at: Date.now(), followUps: [] });
    if (!world.application.interactions_endpoint_url) this.fake.gateway.dispatch('INTERACTION_CREATE', event);
    return this.#byToken.get(token);
  }
}
