import type { Connector, Member, OutgoingMessage } from '../../shared/connector.js';
import { GatewayError } from '../../shared/errors.js';
import type { ActionReply } from '../../shared/wire.js';
import { type Action, type ActionData, actionSchemas } from '../../shared/wire-requests.js';
import type { Channels } from '../connection/channels.js';
import type { Current } from '../connection/current.js';
import { checked, checkTextSize, type Payload } from '../bus/payload.js';
import { checkRich } from '../outgoing/check-rich.js';
import { withTextForms } from '../outgoing/text-forms.js';
import type { Services } from '../services.js';
import { capabilitiesOf } from './capabilities.js';

export interface ActionContext {
  services: Pick<Services, 'bus' | 'config'>;
  current: Current;
  connector: Connector;
  channels: Channels;
  /** Aborts when the caller has been told that it took too long. */
  signal: AbortSignal;
}

/** The connector's method behind each action. */
const METHODS = {
  'list-users-in-channel': 'listUsers',
  'get-modes-for-user': 'getModes',
  join: 'join',
  part: 'part',
  kick: 'kick',
  'set-topic': 'setTopic',
  'edit-message': 'editMessage',
  'delete-message': 'deleteMessage',
  'add-reaction': 'addReaction',
  'remove-reaction': 'removeReaction',
  typing: 'typing',
  'get-history': 'readHistory',
  'get-attachment': 'getAttachment',
  'list-channels': 'listChannels',
  'get-capabilities': 'send',
} as const satisfies Record<Action, keyof Connector>;

type Handler<A extends Action> = (
  data: ActionData<A>,
  context: ActionContext & { connector: Required<Connector> },
) => ActionReply<A> | Promise<ActionReply<A>>;

const ADMIN_MODES = new Set(['h', 'o', 'a', 'q']);

const HANDLERS: { [A in Action]: Handler<A> } = {
  async 'list-users-in-channel'({ channel, offset, limit }, { connector, signal }) {
    const list = await connector.listUsers(channel, signal);
    const { members, warning } = Array.isArray(list) ? { members: list, warning: undefined } : list;
    const start = offset ?? 0;
    // Each page comes from a request of its own, so pages need an order that does not depend on the platform.
    const page =
      start > 0 || limit ? members.toSorted(byNick).slice(start, start + (limit ?? Infinity)) : members;
    const users = page.map(({ nick, ident, hostname, modes }) => ({ nick, ident, hostname, ...rank(modes) }));
    return { channel, users, count: members.length, warning };
  },
  async 'get-modes-for-user'({ channel, nick }, { connector, signal }) {
    const modes = await connector.getModes(channel, nick, signal);
    return { channel, nick, ...rank(modes ?? []), warning: modes ? undefined : 'User not found in channel' };
  },
  join: ({ channel, key }, { channels }) => ok(channels.join({ channel, key: key || undefined })),
  part: ({ channel }, { channels }) => ok(channels.part(channel)),
  kick({ channel, nick, reason }, { connector }) {
    checkTextSize(reason ?? '');
    return ok(connector.kick(channel, nick, reason ?? undefined));
  },
  'set-topic'({ channel, topic }, { connector }) {
    checkTextSize(topic);
    return ok(connector.setTopic(channel, topic));
  },
  'edit-message'({ channel, messageId, text, format, buttons, card }, { connector }) {
    const message: OutgoingMessage = {
      kind: 'message',
      toUser: false,
      mentions: [],
      replyTo: undefined,
      channel,
      text: text ?? '',
      format: format ?? 'plain',
      ...checkRich({ buttons, card }, text ?? ''),
    };
    const [post, another] = withTextForms(message, connector);
    if (!post || another)
      throw new GatewayError('unsupported', 'Here, an edit with "buttons" or a "card" must have plain text.');
    return ok(connector.editMessage(messageId, post));
  },
  'delete-message': ({ channel, messageId }, { connector }) =>
    ok(connector.deleteMessage(channel, messageId)),
  'add-reaction': ({ channel, messageId, emoji }, { connector }) =>
    ok(connector.addReaction(channel, messageId, emoji)),
  'remove-reaction': ({ channel, messageId, emoji }, { connector }) =>
    ok(connector.removeReaction(channel, messageId, emoji)),
  typing: ({ channel }, { connector }) => ok(connector.typing(channel)),
  'get-history': async (data, context) => (await import('./history.js')).getHistory(data, context),
  'get-attachment': async (data, context) => (await import('./attachments.js')).getAttachment(data, context),
  'list-channels': (_, { connector }) => ({ channels: connector.listChannels() }),
  'get-capabilities': (_, { connector, current, services }) => ({
    actions: actionsOf(connector),
    ...capabilitiesOf(current, services.config.bus),
  }),
};

export function actionsOf(connector: Connector): Action[] {
  return (Object.keys(METHODS) as Action[]).filter((action) => METHODS[action] in connector);
}

export function isAction(name: unknown): name is Action {
  return typeof name === 'string' && Object.hasOwn(METHODS, name);
}

/** Throws for a request that could never work. Otherwise returns the work, to be run when connected. */
export function prepareAction(
  action: Action,
  data: Payload,
  connector: Connector,
): (context: ActionContext) => unknown {
  if (!(METHODS[action] in connector)) {
    throw new GatewayError('unsupported', `This platform has no "${action}".`);
  }
  // It tells a field that is too large from one that is malformed.
  if (action === 'edit-message')
    checkRich({ buttons: data.buttons, card: data.card }, typeof data.text === 'string' ? data.text : '');
  const valid = checked<unknown>(actionSchemas[action], data);
  const handler = HANDLERS[action] as (data: unknown, context: ActionContext) => unknown;
  return (context) => handler(valid, context);
}

/** What stands beside an error, so that a module which reads the normal fields finds nobody, and no admin. */
export function emptyReply(action: unknown, data: Payload): object {
  const echo = (key: string): string => (typeof data[key] === 'string' ? data[key].slice(0, 512) : '');
  if (action === 'list-users-in-channel') return { channel: echo('channel'), users: [], count: 0 };
  if (action === 'get-modes-for-user') return { channel: echo('channel'), nick: echo('nick'), ...rank([]) };
  if (action === 'get-history') return { channel: echo('channel'), messages: [] };
  if (action === 'list-channels') return { channels: [] };
  if (action === 'get-capabilities') return { actions: [], events: [], limits: {} };
  return { ok: false };
}

function rank(modes: string[]): { modes: string[]; isChannelAdmin: boolean } {
  return { modes, isChannelAdmin: modes.some((mode) => ADMIN_MODES.has(mode)) };
}

function byNick(a: Member, b: Member): number {
  return a.nick < b.nick ? -1 : Number(a.nick > b.nick);
}

async function ok(work: Promise<void>): Promise<{ ok: boolean }> {
  await work;
  return { ok: true };
}
