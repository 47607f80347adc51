import { RequestMethod } from '@discordjs/rest';
import { type APIMessage, type APIWebhook, Routes } from 'discord-api-types/v10';
import { LRUCache } from 'lru-cache';
import type { Logger } from '../../../shared/connector.js';
import type { Persona } from '../../../shared/connector-rich.js';
import { hasCode } from '../../../shared/errors.js';
import type { People } from '../members/person.js';
import type { DiscordApi, Route } from '../session/api.js';
import { type Channel, isThread } from '../session/channel-kinds.js';
import type { Channels } from '../session/channels.js';
import { beforePosting, isDeadWebhook, lacksPermission } from '../session/failures.js';
import type { Post, Posted } from './post.js';
import { personaName } from './rich.js';

const WEBHOOK_NAME = 'chat-gateway';
const REMEMBERED = 5000;
/** A channel that allowed no webhook is asked again after this long. */
const REFUSAL_MS = 60_000;

interface Webhook {
  route: Route;
  /** The id of the channel that has it, which for a thread is its parent. */
  ownerId: string;
}

/** Posts under other names, through one webhook of the bot's own in each channel. */
export class Personas {
  private readonly webhooks = new LRUCache<string, Promise<Route>>({ max: REMEMBERED });
  private readonly refusedAt = new LRUCache<string, number>({ max: REMEMBERED });

  constructor(
    private readonly api: DiscordApi,
    private readonly channels: Channels,
    private readonly people: Pick<People, 'applicationId'>,
    private readonly log: Logger,
  ) {}

  /** `undefined` where there can be no webhook, and then nothing has been posted. */
  async post(channelId: string, persona: Persona, post: Post, isRetry = false): Promise<Posted | undefined> {
    const webhook = await this.webhookFor(channelId);
    if (!webhook) return undefined;
    const body = { ...post.body, username: personaName(persona), avatar_url: persona.iconUrl };
    const query = queryFor(channelId, webhook);
    query.set('wait', 'true');
    try {
      const call = { ...post, body, query, auth: false, once: true } as const;
      const { id } = await this.api.request<APIMessage>(RequestMethod.Post, webhook.route, call);
      return located(id, channelId, webhook);
    } catch (error) {
      if (!isDeadWebhook(error)) throw error;
      this.webhooks.delete(webhook.ownerId);
      return isRetry ? undefined : this.post(channelId, persona, post, true);
    }
  }

  /** Finds the way to a message that we posted under a persona and have since forgotten. */
  async locate(channelId: string, messageId: string): Promise<Posted | undefined> {
    const message = await this.api.get<APIMessage>(Routes.channelMessage(channelId, messageId));
    if (message.application_id !== this.people.applicationId) return undefined;
    const webhook = await this.webhookFor(channelId);
    return webhook && located(messageId, channelId, webhook);
  }

  private async webhookFor(channelId: string): Promise<Webhook | undefined> {
    if (Date.now() - (this.refusedAt.get(channelId) ?? -Infinity) < REFUSAL_MS) return undefined;
    const channel = this.channels.get(channelId) ?? (await this.api.get<Channel>(Routes.channel(channelId)));
    // A webhook could post where the bot may not.
    const maySend = !this.channels.lacks(
      channel,
      isThread(channel) ? 'Send Messages in Threads' : 'Send Messages',
    );
    if (!channel.guild_id || !maySend) return undefined;
    const ownerId = (isThread(channel) && channel.parent_id) || channelId;
    const finding = this.webhooks.get(ownerId) ?? this.findOrMake(channel, ownerId);
    this.webhooks.set(ownerId, finding);
    try {
      return { route: await finding, ownerId };
    } catch (error) {
      this.webhooks.delete(ownerId);
      if (!hasCode(error, 'forbidden')) return beforePosting(error);
      if (!this.refusedAt.has(channelId)) {
        this.log.warn(`Personas are written as a line of text here: ${error.message}`, {
          channel: channelId,
        });
      }
      this.refusedAt.set(channelId, Date.now());
      return undefined;
    }
  }

  private async findOrMake(channel: Channel, ownerId: string): Promise<Route> {
    if (this.channels.lacks(channel, 'Manage Webhooks')) throw lacksPermission('Manage Webhooks');
    const route = Routes.channelWebhooks(ownerId);
    const existing = await this.api.get<APIWebhook[]>(route, {}, { priority: 'chat' });
    const making = { body: { name: WEBHOOK_NAME }, priority: 'chat', once: true } as const;
    const { id, token } =
      existing.find((each) => each.token && each.application_id === this.people.applicationId) ??
      (await this.api.request<APIWebhook>(RequestMethod.Post, route, making));
    return Routes.webhook(id, token);
  }
}

function queryFor(channelId: string, { ownerId }: Webhook): URLSearchParams {
  return new URLSearchParams({
    with_components: 'true',
    ...(ownerId !== channelId && { thread_id: channelId }),
  });
}

function located(id: string, channelId: string, webhook: Webhook): Posted {
  return {
    id,
    route: `${webhook.route}/messages/${id}`,
    call: { auth: false, query: queryFor(channelId, webhook) },
  };
}
