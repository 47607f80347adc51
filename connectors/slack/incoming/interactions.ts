import * as z from 'zod';
import type { ConnectorContext } from '../../../shared/connector.js';
import type { Interaction } from '../../../shared/wire.js';
import { escapeEntities } from '../entities.js';
import { COMMAND_BUTTON } from '../ids.js';
import { isOurs } from '../session/login.js';
import type { Workspace } from '../session/workspace.js';
import type { Publisher } from './messages.js';
import { postSchema, type Source, sourceOf } from './post.js';
import { removeTokens } from './tokens.js';

const optional = z.string().optional();
const handles = { trigger_id: optional, response_url: optional };
const kindSchema = z.object({
  type: optional,
  command: optional,
  channel_name: optional,
  channel: z.object({ name: optional }).optional(),
  ...handles,
});
const commandSchema = z.object({
  command: z.string(),
  text: z.string().default(''),
  user_id: z.string(),
  channel_id: z.string(),
});
const clickSchema = z.object({
  user: z.object({ id: z.string() }),
  container: z.object({
    channel_id: optional,
    message_ts: optional,
    thread_ts: optional,
    is_ephemeral: z.boolean().optional(),
  }),
  message: postSchema.optional(),
  actions: z.array(z.object({ action_id: optional, value: optional })),
});

interface Asked {
  source: Source & { userId: string };
  /** In Slack's markup. */
  text: string;
  interaction: Interaction;
}

/** Publishes a slash command or a click as the text that its sender would have typed. */
export class Interactions {
  constructor(
    private readonly context: ConnectorContext,
    private readonly workspace: Workspace,
    private readonly publisher: Publisher,
  ) {}

  /** Never throws or waits, since Slack gives its answer 3 s. That answer is for the sender's eyes only. */
  receive(body: unknown): object | undefined {
    try {
      const refusal = this.read(body);
      return refusal === undefined ? undefined : { response_type: 'ephemeral', text: refusal };
    } catch {
      this.context.dropped('malformed_event');
      return undefined;
    }
  }

  private read(body: unknown): string | undefined {
    const { type, command, trigger_id, response_url, ...where } = kindSchema.parse(body);
    if (command && !this.context.commands?.native) return 'Slash commands are switched off for this bot.';
    const asked = command ? this.readCommand(body) : type === 'block_actions' && this.readClick(body);
    const { seen, responseUrls } = this.workspace.memory;
    if (!asked || (trigger_id && !seen.isFirst(trigger_id))) return undefined;

    const { channel, userId } = asked.source;
    // Of a group chat that the bot is not in, Slack tells nothing but this name.
    if ((where.channel_name ?? where.channel?.name)?.startsWith('mpdm-'))
      this.workspace.channels.noteGroupChat(channel);
    const trace = response_url ? responseUrls.add(channel, userId, response_url) : undefined;
    removeTokens(body);
    // The host has the last word, once the names are known.
    this.publisher.publish({ type: 'message', ...asked, trace }, body);
    const isHeard = this.context.accepts?.(this.publisher.naming.origin(asked.source)) ?? true;
    return command && !isHeard ? 'This bot does not take commands from you here.' : undefined;
  }

  private readCommand(body: unknown): Asked {
    const { command, text, user_id, channel_id } = commandSchema.parse(body);
    const { prefix = '', umbrella } = this.context.commands ?? {};
    const start = escapeEntities(prefix);
    const declared = command.replace(/^\//, '');
    const given = text.trim();
    // People who know the typed form write `/bot !weather` as well.
    const inner = (given.startsWith(start) ? given.slice(start.length) : given) || 'help';
    const words = declared === umbrella ? inner : `${declared} ${given}`.trim();
    return {
      source: { channel: channel_id, userId: user_id },
      text: start + words,
      interaction: { kind: 'command', name: words.split(/\s/, 1)[0] ?? declared },
    };
  }

  /** `undefined` for a link button, and for whatever else the app shows that is not ours. */
  private readClick(body: unknown): Asked | undefined {
    const { user, container, message, actions } = clickSchema.parse(body);
    const { channel_id: channel, message_ts: messageId } = container;
    const [action] = actions;
    if (!channel || !messageId || !action?.value || !action.action_id?.startsWith(COMMAND_BUTTON))
      return undefined;
    // An ephemeral message is not passed back, but only the app that posted one hears of its clicks.
    const posted = sourceOf(channel, message ?? { thread_ts: container.thread_ts, ts: messageId }, undefined);
    if (message ? !isOurs(this.workspace.self, posted) : !container.is_ephemeral) {
      this.context.dropped('foreign_click');
      return undefined;
    }
    return {
      source: { channel, thread: posted.thread, userId: user.id },
      text: escapeEntities(action.value),
      interaction: { kind: 'button', messageId },
    };
  }
}
