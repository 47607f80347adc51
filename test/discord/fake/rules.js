// What Discord checks in a request, and how it says no.
import { CAN, CHANNEL, isThread } from './world.js';

export class Refusal extends Error {
  constructor(status, code, message, errors) {
    super(message);
    Object.assign(this, { status, code, errors });
  }
}

const MIB = 1024 * 1024;

export function must(condition, status, code, message, errors) {
  if (!condition) throw new Refusal(status, code, message, errors);
  return condition;
}

/** `key` is the part of the body that is at fault. */
export function valid(condition, key = 'body') {
  const errors = { [key]: { _errors: [{ code: 'BASE_TYPE_INVALID', message: 'This value is not valid.' }] } };
  return must(condition, 400, 50035, 'Invalid Form Body', errors);
}

export const permitted = (condition) => must(condition, 403, 50013, 'Missing Permissions');

const lengthOf = (text = '') => [...text.trim()].length;
export const hasLength = (text, least, most) => lengthOf(text) >= least && lengthOf(text) <= most;
const isId = (value) => /^\d{17,20}$/.test(value);
const isWebAddress = (url, most = 2048) => /^https?:\/\/\S+$/.test(url) && url.length <= most;
const areDistinct = (values) => new Set(values).size === values.length;

/** Each returns what an id stands for, if the bot may use it. */
export function finders(fake) {
  const { world } = fake;
  const guild = (id) => must(world.guilds.get(id), 404, 10004, 'Unknown Guild');
  const channel = (id, permission = CAN.view) => {
    const found = must(world.channels.get(id), 404, 10003, 'Unknown Channel');
    must(world.botCan(CAN.view, found), 403, 50001, 'Missing Access');
    permitted(world.botCan(permission, found));
    return found;
  };
  const message = (channelId, id) => {
    must(world.messages.get(id)?.channel_id === channel(channelId).id, 404, 10008, 'Unknown Message');
    return world.messages.get(id);
  };
  const writable = (id) => {
    const found = channel(id, isThread(channel(id)) ? CAN.sendInThreads : CAN.send);
    must(found.type !== CHANNEL.forum, 400, 50008, 'Cannot send messages in a non-text channel');
    must(!found.thread_metadata?.locked, 403, 160005, 'Thread is locked');
    must(!fake.closedDms.has(found.recipients?.[0].id), 403, 50007, 'Cannot send messages to this user');
    return found;
  };
  return { guild, channel, message, writable };
}

/** Checks what a request says, and returns it as the fields of a message. An edit keeps what it leaves out. */
export function checkedContents(fake, channel, { body, files }, before = {}) {
  const { content = before.content ?? '', embeds = before.embeds ?? [] } = body;
  const { components = before.components ?? [], allowed_mentions: allowed } = body;
  valid(typeof content === 'string' && [...content].length <= 2000, 'content');
  const users = allowed?.users ?? [];
  valid(users.length <= 100 && users.every(isId) && areDistinct(users), 'allowed_mentions');
  valid(!(users.length > 0 && allowed.parse?.includes('users')), 'allowed_mentions');
  valid(
    embeds.length <= 10 && embeds.every(isEmbed) && hasLength(embeds.flatMap(textsOf).join(''), 0, 6000),
    'embeds',
  );
  valid(areRows(components), 'components');
  must(!fake.blockedWords?.test(content), 400, 200000, 'Message was blocked by automatic moderation');

  const mostBytes = fake.world.guildOf(channel)?.premium_tier >= 2 ? 50 * MIB : 10 * MIB;
  must(
    files.every(({ data }) => data.byteLength <= mostBytes),
    413,
    40005,
    'Request entity too large',
  );
  valid(
    files.length <= 10 &&
      (body.attachments ?? []).every(({ id }) => files.some(({ key }) => key === `files[${id}]`)),
  );
  const uploaded = files.map(({ name, data, type }) => fake.upload(name, data, type));
  const attachments = body.attachments || files.length > 0 ? uploaded : (before.attachments ?? []);
  const size = content.trim().length + embeds.length + components.length + attachments.length;
  must(size > 0, 400, 50006, 'Cannot send an empty message');
  return { content: content.trim(), embeds, components, attachments };
}

function textsOf({ title, description, fields = [], footer }) {
  return [title, description, footer?.text, ...fields.flatMap(({ name, value }) => [name, value])];
}

function isEmbed(embed) {
  const { title, description, fields = [], footer, color = 0, url, image } = embed;
  return (
    Boolean(textsOf(embed).join('') || image) &&
    hasLength(title, 0, 256) &&
    hasLength(description, 0, 4096) &&
    (!footer || hasLength(footer.text, 1, 2048)) &&
    fields.length <= 25 &&
    fields.every(({ name, value }) => hasLength(name, 1, 256) && hasLength(value, 1, 1024)) &&
    color >= 0 &&
    color <= 0xffffff &&
    [url, image?.url].every((each) => each === undefined || isWebAddress(each))
  );
}

function areRows(rows) {
  const buttons = rows.flatMap(({ components }) => components);
  const isButton = ({ type, style, label, url, custom_id: id }) =>
    type === 2 &&
    hasLength(label, 1, 80) &&
    (style === 5 ? isWebAddress(url, 512) && !id : hasLength(id, 1, 100) && !url);
  return (
    rows.length <= 5 &&
    rows.every(({ type, components }) => type === 1 && components.length >= 1 && components.length <= 5) &&
    buttons.every(isButton) &&
    areDistinct(buttons.flatMap(({ custom_id: id }) => id ?? []))
  );
}

/** Applies an edit that the bot asks for. */
export function applyEdit(fake, message, request) {
  const { content, ...rest } = checkedContents(
    fake,
    fake.world.channels.get(message.channel_id),
    request,
    message,
  );
  fake.edit(Object.assign(message, rest), content);
  fake.recordPost(message, request.body.allowed_mentions);
  return message;
}
