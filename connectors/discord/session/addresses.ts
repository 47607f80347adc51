import { RequestMethod } from '@discordjs/rest';
import { Routes } from 'discord-api-types/v10';
import { LRUCache } from 'lru-cache';
import { GatewayError } from '../../../shared/errors.js';
import type { RecentSpeakers } from '../../../shared/recent-speakers.js';
import type { People } from '../members/person.js';
import type { DiscordApi } from './api.js';
import { isTextChannel } from './channel-kinds.js';
import type { Channels } from './channels.js';
import { beforePosting } from './failures.js';
import { isId } from './ids.js';

const REMEMBERED = 1000;
/** Each server that is searched for a nick costs a request. */
const MAX_SEARCHED_GUILDS = 10;

/** Finds the channel that a module means by an id, a channel's name or a person. */
export class Addresses {
  private readonly keysByName = new LRUCache<string, string>({ max: REMEMBERED });
  private readonly directChannels = new LRUCache<string, string>({ max: REMEMBERED });
  private names = { version: -1, ids: new Map<string, string[]>() };

  constructor(
    private readonly api: DiscordApi,
    private readonly channels: Channels,
    private readonly people: People,
    private readonly speakers: RecentSpeakers,
  ) {}

  /** Takes an id, a channel's name, or the nick of someone who has spoken. */
  async channelId(channel: string): Promise<string> {
    if (isId(channel)) return channel;
    // Without the names of the channels, we cannot know that none of them has this one.
    const userId = this.channels.hasGuildsIntent ? this.speakers.personFor(channel) : undefined;
    return userId ? this.directChannel(userId) : this.idOfName(channel);
  }

  /**
   * The same for a channel's id and each spelling of its name. A name keeps its first key, even one given before
   * the channel was known: with a new key, later messages could overtake those still queued.
   */
  key(channel: string): string {
    if (isId(channel)) return channel;
    const name = foldName(channel);
    const known = this.keysByName.get(name);
    if (known !== undefined) return known;
    const [id, ...others] = this.idsNamed(name);
    const key = id && others.length === 0 ? id : name;
    this.keysByName.set(name, key);
    return key;
  }

  /** Takes a user id or a nick. */
  async userId(person: string): Promise<string> {
    const known = isId(person) ? person : this.people.lastSeenAs(person);
    if (known) return known;
    for (const guildId of this.channels.guildIds.slice(0, MAX_SEARCHED_GUILDS)) {
      const member = await this.people.search(guildId, person);
      if (member) return this.people.meet(member.user).id;
    }
    throw new GatewayError(
      'not_found',
      `Found no Discord user named "${person}"; use a username or a user id`,
    );
  }

  async directChannel(userId: string): Promise<string> {
    const known = this.directChannels.get(userId);
    if (known) return known;
    const { id } = await this.api
      .request<{ id: string }>(RequestMethod.Post, Routes.userChannels(), { body: { recipient_id: userId } })
      .catch(beforePosting);
    this.directChannels.set(userId, id);
    return id;
  }

  private idOfName(channel: string): string {
    if (!this.channels.hasGuildsIntent) {
      throw new GatewayError('not_found', `Finding "${channel}" by name needs the Guilds intent; use its id`);
    }
    const [id, ...others] = this.idsNamed(foldName(channel));
    if (others.length > 0) {
      const ids = [id, ...others].join(', ');
      throw new GatewayError(
        'invalid_request',
        `The name "${channel}" is ambiguous; use one of the ids ${ids}`,
      );
    }
    if (!id) throw new GatewayError('not_found', `The bot can see no Discord channel named "${channel}"`);
    return id;
  }

  /** Threads are left out: anyone can start one, and could name it so as to catch messages meant for others. */
  private idsNamed(foldedName: string): string[] {
    const { version } = this.channels;
    if (this.names.version !== version) {
      const ids = new Map<string, string[]>();
      for (const channel of this.channels.all()) {
        if (!isTextChannel(channel) || !this.channels.canView(channel)) continue;
        const name = foldName(channel.name ?? '');
        ids.set(name, [...(ids.get(name) ?? []), channel.id]);
      }
      this.names = { version, ids };
    }
    return this.names.ids.get(foldedName) ?? [];
  }
}

function foldName(name: string): string {
  return name.replace(/^#/, '').toLowerCase();
}
