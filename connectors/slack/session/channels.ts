import type {
  ConversationsInfoResponse,
  ConversationsJoinResponse,
  ConversationsListResponse,
  UsersConversationsResponse,
} from '@slack/web-api';
import { LRUCache } from 'lru-cache';
import { GatewayError } from '../../../shared/errors.js';
import type { ChannelInfo } from '../../../shared/wire.js';
import type { Api } from './api.js';
import { CACHE, sharedLookUp } from './caching.js';
import { bareName, isChannelId, isDirectId } from '../ids.js';
import { ListScan } from './list-scan.js';

interface SlackChannel {
  id?: string;
  name?: string;
  is_member?: boolean;
}

/** The channels that the bot is in, and the names of others that it has heard of. */
export class Channels {
  /** Learns a channel's name, and whether the bot is in it. */
  readonly lookUp = sharedLookUp((id) => this.request(id));
  private readonly joined = new Map<string, string>();
  private readonly others = new LRUCache<string, string>(CACHE);
  private readonly scan: ListScan<ConversationsListResponse>;

  constructor(private readonly api: Api) {
    const args = { types: 'public_channel', exclude_archived: true };
    this.scan = new ListScan(api, 'conversations.list', args, (page) => {
      for (const { id, name } of page.channels ?? []) if (id && name) this.rename(id, name);
    });
  }

  async load(): Promise<void> {
    const args = { types: 'public_channel,private_channel,mpim', exclude_archived: true };
    for await (const page of this.api.pages<UsersConversationsResponse>('users.conversations', args)) {
      for (const { id, name } of page.channels ?? []) if (id) this.enter(id, name);
    }
  }

  list(): ChannelInfo[] {
    return [...this.joined].map(([channel, channelName]) => ({ channel, channelName }));
  }

  nameOf(id: string): string | undefined {
    const name = this.joined.get(id) ?? this.others.get(id);
    return name === id ? undefined : name;
  }

  /** The ids of the bot's channels that have this name. Channels shared between workspaces can clash. */
  joinedIds(name: string): string[] {
    return idsNamed(this.joined, name);
  }

  /** The id of a channel that is given by id, or by name if the bot is in it. */
  resolve(channel: string): string {
    if (isChannelId(channel)) return channel;
    const id = onlyOne(this.joinedIds(channel), channel);
    if (id) return id;
    throw new GatewayError(
      'not_found',
      `The bot is in no Slack channel named "${channel}". Invite it, or join.`,
    );
  }

  enter(id: string, name?: string): void {
    if (!isDirectId(id)) this.joined.set(id, name ?? this.nameOf(id) ?? id);
  }

  exit(id: string): void {
    const name = this.nameOf(id);
    this.joined.delete(id);
    if (name) this.others.set(id, name);
  }

  rename(id: string, name: string): void {
    (this.joined.has(id) ? this.joined : this.others).set(id, name);
  }

  async join(channel: string): Promise<void> {
    const id = isChannelId(channel) ? channel : await this.findPublic(channel);
    // Slack refuses to join a private channel even for one who is in it already.
    if (this.joined.has(id)) return;
    const joined = await this.api.call<ConversationsJoinResponse>('conversations.join', { channel: id });
    this.enter(id, joined.channel?.name);
  }

  async part(channel: string): Promise<void> {
    const id = this.resolve(channel);
    await this.api.call('conversations.leave', { channel: id });
    this.exit(id);
  }

  private async findPublic(name: string): Promise<string> {
    const id = await this.scan.until(
      () => onlyOne(this.joinedIds(name), name) ?? onlyOne(idsNamed(this.others.entries(), name), name),
    );
    if (id) return id;
    throw new GatewayError(
      'not_found',
      `Slack has no public channel named "${name}". To a private one, invite the bot.`,
    );
  }

  private async request(id: string): Promise<void> {
    const answer = await this.api.call<ConversationsInfoResponse>('conversations.info', { channel: id });
    const channel: SlackChannel = answer.channel ?? {};
    if (channel.is_member) this.enter(id, channel.name);
    else if (channel.name) this.rename(id, channel.name);
  }
}

function idsNamed(names: Iterable<[id: string, name: string]>, name: string): string[] {
  const wanted = bareName(name);
  return [...names].filter((entry) => entry[1] === wanted).map(([id]) => id);
}

function onlyOne(ids: string[], name: string): string | undefined {
  if (ids.length <= 1) return ids[0];
  throw new GatewayError(
    'invalid_request',
    `Several channels are named "${name}". Use an id: ${ids.join(', ')}.`,
  );
}
