import type {
  ConversationsInfoResponse,
  ConversationsJoinResponse,
  ConversationsListResponse,
  UsersConversationsResponse,
} from '@slack/web-api';
import { LRUCache } from 'lru-cache';
import { GatewayError } from '../../../shared/errors.js';
import type { ChannelInfo } from '../../../shared/wire.js';
import { bareName, isChannelId, isDirectId } from '../ids.js';
import type { Api } from './api.js';
import { CACHE, sharedLookUp } from './caching.js';
import { ListScan, ScanProgress } from './list-scan.js';

export const SHARED_KINDS = 'public_channel,private_channel,mpim';

/** For this long after a whole list was read, it is not read again for a name. */
const TRUSTED_MS = 60_000;

interface SlackChannel {
  name?: string;
  is_member?: boolean;
  is_mpim?: boolean;
  is_archived?: boolean;
}

/** The channels that the bot is in, and the names of others that it has heard of. */
export class Channels {
  /** Learns a channel's name, and whether the bot is in it. */
  readonly lookUp = sharedLookUp((id) => this.request(id));
  private readonly joined = new Map<string, string>();
  private readonly others = new LRUCache<string, string>(CACHE);
  private readonly newIds = new LRUCache<string, string>({ ...CACHE, ttl: 0 });
  private readonly groupChats = new LRUCache<string, true>({ ...CACHE, ttl: 0 });
  private readonly scan: ListScan<ConversationsListResponse>;
  private reloadedAt = -Infinity;

  constructor(
    private readonly api: Api,
    private readonly onName?: (name: string) => void,
  ) {
    const list = { method: 'conversations.list', args: { types: 'public_channel', exclude_archived: true } };
    this.scan = new ListScan(api, list, new ScanProgress(), (page) => {
      for (const { id, name } of page.channels ?? []) if (id && name) this.rename(id, name);
    });
  }

  async load(): Promise<void> {
    const unlisted = new Set(this.joined.keys());
    const args = { types: SHARED_KINDS, exclude_archived: true };
    for await (const page of this.api.pages<UsersConversationsResponse>('users.conversations', args)) {
      for (const { id, name, is_mpim } of page.channels ?? []) {
        if (!id) continue;
        if (is_mpim) this.noteGroupChat(id);
        this.enter(id, name);
        unlisted.delete(id);
      }
    }
    for (const id of unlisted) this.exit(id);
  }

  async reloadIfOld(): Promise<void> {
    if (performance.now() - this.reloadedAt < TRUSTED_MS) return;
    await this.load();
    this.reloadedAt = performance.now();
  }

  list(): ChannelInfo[] {
    return [...this.joined].map(([channel, channelName]) => ({ channel, channelName }));
  }

  isIn(id: string): boolean {
    return this.joined.has(id);
  }

  isGroupChat(id: string): boolean {
    return this.groupChats.has(id);
  }

  noteGroupChat(id: string): void {
    this.groupChats.set(id, true);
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
  async resolve(channel: string): Promise<string> {
    if (isChannelId(channel)) return this.newIds.get(channel) ?? channel;
    // One of them may be an old id, in an app that does not subscribe to channel_id_changed.
    if (this.joinedIds(channel).length > 1) await this.reloadIfOld();
    const id = onlyOne(this.joinedIds(channel), channel);
    if (id) return id;
    throw new GatewayError(
      'not_found',
      `The bot is in no Slack channel named "${channel}". Invite it, or join.`,
    );
  }

  enter(id: string, name?: string): void {
    if (isDirectId(id)) return;
    this.joined.set(id, name ?? this.nameOf(id) ?? id);
    if (name) this.onName?.(name);
  }

  exit(id: string): void {
    const name = this.nameOf(id);
    this.joined.delete(id);
    if (name) this.others.set(id, name);
  }

  rename(id: string, name: string): void {
    (this.joined.has(id) ? this.joined : this.others).set(id, name);
    this.onName?.(name);
  }

  /** Slack gives a private channel a new id when it is first shared with another organisation. */
  changeId(oldId: string, newId: string): void {
    if (this.joined.has(oldId)) this.enter(newId, this.nameOf(oldId));
    this.joined.delete(oldId);
    this.others.delete(oldId);
    this.newIds.set(oldId, newId);
  }

  async join(channel: string): Promise<void> {
    const id = await this.find(channel);
    // Slack refuses to join a private channel even for one who is in it already.
    if (this.joined.has(id)) return;
    const joined = await this.api.call<ConversationsJoinResponse>('conversations.join', { channel: id });
    this.enter(id, joined.channel?.name);
  }

  async part(channel: string): Promise<void> {
    const id = await this.resolve(channel);
    await this.api.call('conversations.leave', { channel: id });
    this.exit(id);
  }

  /** As `resolve`, but also among the public channels that the bot is not in. */
  async find(name: string): Promise<string> {
    if (isChannelId(name) || this.joinedIds(name).length > 0) return this.resolve(name);
    const found = (): string | undefined => onlyOne(idsNamed(this.others.entries(), name), name);
    if (this.scan.ageMs > TRUSTED_MS) await this.scan.until(() => found() !== undefined);
    const id = found();
    if (id) return id;
    throw new GatewayError(
      'not_found',
      `Slack has no public channel named "${name}". To a private one, invite the bot.`,
    );
  }

  private async request(id: string): Promise<void> {
    const answer = await this.api.call<ConversationsInfoResponse>('conversations.info', { channel: id });
    const channel: SlackChannel = answer.channel ?? {};
    if (channel.is_mpim) this.noteGroupChat(id);
    if (channel.is_member && !channel.is_archived) this.enter(id, channel.name);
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
