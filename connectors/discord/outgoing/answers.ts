import { setMaxListeners } from 'node:events';
import { RequestMethod } from '@discordjs/rest';
import {
  type APIInteraction,
  type APIInteractionResponse,
  InteractionResponseType as ResponseType,
  InteractionType,
  MessageFlags,
} from 'discord-api-types/v10';
import { LRUCache } from 'lru-cache';
import type { ConnectorContext, Origin } from '../../../shared/connector.js';
import { pause } from '../../../shared/deadline.js';
import { describeError, hasCode } from '../../../shared/errors.js';
import type { Call, DiscordApi, Route } from '../session/api.js';
import { isDeadWebhook } from '../session/failures.js';
import type { Post, Posted } from './post.js';
import { asTyped } from './render.js';

/** One command or click, and the means to answer it. */
interface Answer {
  readonly trace: string;
  readonly channelId: string;
  readonly userId: string;
  readonly webhook: Route;
  readonly expiresAt: number;
  /** The command as the person would have typed it. */
  typed: string;
  /** Whether the token is worth using. It settles once Discord has answered our acknowledgement. */
  isUsable: Promise<boolean>;
  /** Whether a command's placeholder may still be loading. */
  isLoading: boolean;
  /** Changes to the placeholder are made one after another, behind this. */
  turn: Promise<unknown>;
  timer?: NodeJS.Timeout;
}

const PLACEHOLDER_MS = 10_000;
/** A token lasts 15 minutes. */
const TOKEN_MS = 14.5 * 60_000;
/** Half of Discord's 3 s. */
const HOLDER_FIRST_MS = 1500;
const CLOSING_MS = 1000;
const REMEMBERED = 5000;
/** Even if every character needs an escape, this many fit one post. */
const SHOWN_CHARACTERS = 500;
const BY_TOKEN = { auth: false, priority: 'interaction' } satisfies Call;
const NO_PINGS = { parse: [] };
const DECLINED = 'The bot does not take this from you here.';
const ANSWERED_IN_PRIVATE = 'Answered in private.';

/** Acknowledges commands and clicks in time, and turns modules' sends into their answers. */
export class Answers {
  private readonly seen = new LRUCache<string, true>({ max: REMEMBERED });
  /** By channel and person, their latest command or click. */
  private readonly latest = new LRUCache<string, Answer>({ max: REMEMBERED });
  /** The commands that a send can still answer, oldest first. */
  private readonly waiting = new Set<Answer>();
  private closing = new AbortController();

  constructor(
    private readonly api: DiscordApi,
    private readonly context: Pick<ConnectorContext, 'log' | 'isHolder'>,
  ) {}

  has(interactionId: string): boolean {
    return this.seen.has(interactionId);
  }

  begin(interaction: APIInteraction, { channel, ident }: Origin): Pick<Answer, 'trace' | 'typed'> {
    const isCommand = interaction.type === InteractionType.ApplicationCommand;
    const answer: Answer = {
      // Every replica that hears it gives it the same trace.
      trace: `discord-${interaction.id}`,
      channelId: channel,
      userId: ident,
      webhook: `/webhooks/${interaction.application_id}/${interaction.token}`,
      expiresAt: Date.now() + TOKEN_MS,
      typed: isCommand ? `/${interaction.data.name}` : '',
      isUsable: Promise.resolve(false),
      isLoading: isCommand,
      turn: Promise.resolve(),
    };
    this.seen.set(interaction.id, true);
    if (this.context.isHolder?.() === false) {
      void this.acknowledgeInDoubt(interaction, answer);
      return answer;
    }
    const type = isCommand
      ? ResponseType.DeferredChannelMessageWithSource
      : ResponseType.DeferredMessageUpdate;
    answer.isUsable = this.acknowledge(interaction, { type });
    this.latest.set(`${channel} ${ident}`, answer);
    if (isCommand) {
      this.waiting.add(answer);
      answer.timer = setTimeout(() => void this.showTyped(answer), PLACEHOLDER_MS);
    }
    return answer;
  }

  decline(interaction: APIInteraction): void {
    this.seen.set(interaction.id, true);
    const data = { content: DECLINED, flags: MessageFlags.Ephemeral };
    void this.acknowledge(interaction, { type: ResponseType.ChannelMessageWithSource, data });
  }

  /** The waiting command that a send answers. One with no trace answers the oldest in its channel. */
  waitingFor(channelId: string, trace: string | undefined, userId?: string): Answer | undefined {
    for (const answer of this.waiting) {
      const isTheirs = (userId ?? answer.userId) === answer.userId;
      if (isTheirs && answer.channelId === channelId && (trace ?? answer.trace) === answer.trace)
        return answer;
    }
    return undefined;
  }

  /** Puts a post in place of a placeholder. `undefined` if that is gone, and nothing has been posted. */
  fill(answer: Answer, post: Post): Promise<Posted | undefined> {
    const filling = answer.turn.then(async () => {
      if (!answer.isLoading) return undefined;
      const route: Route = `${answer.webhook}/messages/@original`;
      const posted = await this.request(answer, RequestMethod.Patch, route, post);
      answer.isLoading = false;
      this.waiting.delete(answer);
      clearTimeout(answer.timer);
      return posted;
    });
    answer.turn = filling.catch(() => undefined);
    return filling;
  }

  /** Shows a post to one person alone. `undefined` if no command or click of theirs allows that. */
  async whisper(
    channelId: string,
    userId: string,
    trace: string | undefined,
    post: Post,
  ): Promise<Posted | undefined> {
    const latest = this.waitingFor(channelId, trace, userId) ?? this.latest.get(`${channelId} ${userId}`);
    if (!latest || latest.expiresAt < Date.now()) return undefined;
    if (latest.isLoading) {
      if ((trace ?? latest.trace) !== latest.trace) return undefined;
      // Discord would put the post in place of a placeholder that is still loading, where everyone sees it.
      const notice = { body: { content: ANSWERED_IN_PRIVATE }, beforeAttempt: post.beforeAttempt };
      await this.fill(latest, notice).catch(() => undefined);
    }
    if (latest.isLoading) return undefined;
    const body = { ...post.body, flags: MessageFlags.Ephemeral };
    return this.request(latest, RequestMethod.Post, latest.webhook, { ...post, body, once: true });
  }

  /** A placeholder that was left would load until its token ran out, and then say that the bot did not respond. */
  async close(): Promise<void> {
    this.closing.abort();
    this.closing = new AbortController();
    if (this.waiting.size === 0) return;
    const shown = new AbortController();
    void Promise.all([...this.waiting].map((answer) => this.showTyped(answer))).then(() => shown.abort());
    await pause(CLOSING_MS, shown.signal);
  }

  private async request(
    answer: Answer,
    method: RequestMethod,
    route: Route,
    call: Call,
  ): Promise<Posted | undefined> {
    if (!(await answer.isUsable)) return undefined;
    try {
      const { id } = await this.api.request<{ id: string }>(method, route, { ...call, ...BY_TOKEN });
      return { id, route: `${answer.webhook}/messages/${id}`, call: BY_TOKEN, expiresAt: answer.expiresAt };
    } catch (error) {
      if (!isDeadWebhook(error) && !hasCode(error, 'not_found')) throw error;
      answer.isUsable = Promise.resolve(false);
      return undefined;
    }
  }

  private async showTyped(answer: Answer): Promise<void> {
    this.waiting.delete(answer);
    clearTimeout(answer.timer);
    await this.fill(answer, { body: typedBody(answer), patienceMs: PLACEHOLDER_MS }).catch((error: unknown) =>
      this.context.log.warn(`Could not fill the placeholder of a slash command: ${describeError(error)}`),
    );
  }

  /**
   * Discord gives an interaction to every replica, and takes one acknowledgement. A true holder gets the first
   * chance. After that, this one leaves no placeholder behind, which it might later write over the other's answer.
   */
  private async acknowledgeInDoubt(interaction: APIInteraction, answer: Answer): Promise<void> {
    setMaxListeners(0, this.closing.signal);
    await pause(HOLDER_FIRST_MS, this.closing.signal);
    const response: APIInteractionResponse = answer.isLoading
      ? { type: ResponseType.ChannelMessageWithSource, data: typedBody(answer) }
      : { type: ResponseType.DeferredMessageUpdate };
    await this.acknowledge(interaction, response, 'debug');
  }

  private async acknowledge(
    { id, token }: APIInteraction,
    body: APIInteractionResponse,
    level: 'warn' | 'debug' = 'warn',
  ): Promise<boolean> {
    try {
      await this.api.request(RequestMethod.Post, `/interactions/${id}/${token}/callback`, {
        ...BY_TOKEN,
        body,
      });
      return true;
    } catch (error) {
      this.context.log[level](`Could not acknowledge a command or a click: ${describeError(error)}`);
      return hasCode(error, 'outcome_unknown');
    }
  }
}

function typedBody({ typed }: Answer): { content: string; allowed_mentions: typeof NO_PINGS } {
  const characters = Array.from(typed);
  const shown =
    characters.length > SHOWN_CHARACTERS ? `${characters.slice(0, SHOWN_CHARACTERS).join('')}…` : typed;
  // Quoted, so that another bot does not take a person's words for a command of ours.
  return { content: `> ${asTyped(shown.replace(/\s+/g, ' '))}`, allowed_mentions: NO_PINGS };
}
