import { type APIGuildMember, type APIUser, Routes } from 'discord-api-types/v10';
import { LRUCache } from 'lru-cache';
import { GatewayError } from '../../../shared/errors.js';
import type { DiscordApi } from '../session/api.js';
import { isId } from '../session/ids.js';

export type User = Pick<APIUser, 'id' | 'username' | 'discriminator' | 'bot'>;

export interface Person {
  id: string;
  nick: string;
  displayName?: string;
  isBot?: boolean;
}

const REMEMBERED_PEOPLE = 10_000;
const SEARCH_LIMIT = 1000;

/** Gives every account a nick that nobody else can have, and finds the account again by it. */
export class People {
  bot: User = { id: '', username: '', discriminator: '0' };
  /** The bot's application, whose id its webhooks and its answers to commands carry. */
  applicationId = '';
  private readonly byId = new LRUCache<string, Person>({ max: REMEMBERED_PEOPLE });
  private readonly idByNick = new LRUCache<string, string>({ max: REMEMBERED_PEOPLE });

  constructor(private readonly api: DiscordApi) {}

  /**
   * The username, with `#discriminator` wherever it alone could stand for someone else: other bots' names are
   * not unique, and a person may take our name, or one that reads as another's id.
   */
  nickOf({ id, username, discriminator }: User): string {
    if (id === this.bot.id) return username;
    const isOurs = username.toLowerCase() === this.bot.username.toLowerCase();
    return discriminator !== '0' || isOurs || isId(username) ? `${username}#${discriminator}` : username;
  }

  hasNick(user: User, nick: string): boolean {
    return this.nickOf(user).toLowerCase() === nick.toLowerCase();
  }

  /** Remembers a user, for later events that give only an id. */
  meet(user: APIUser, serverNickname?: string | null): Person {
    const nick = this.nickOf(user);
    const displayName = serverNickname ?? user.global_name ?? undefined;
    let person = this.byId.get(user.id);
    if (person?.nick !== nick || person.displayName !== displayName) {
      if (person && this.lastSeenAs(person.nick) === user.id) this.idByNick.delete(person.nick.toLowerCase());
      person = { id: user.id, nick, displayName, isBot: user.bot || undefined };
      this.byId.set(user.id, person);
    }
    this.idByNick.set(nick.toLowerCase(), user.id);
    return person;
  }

  /** For history, which names no server nickname, and so must not replace one that we know. */
  meetAgain(user: APIUser): Person {
    return this.meet(user, this.byId.get(user.id)?.displayName);
  }

  /** A stranger's nick is their id, which queries accept too. */
  recall(id: string): Person {
    return this.byId.get(id) ?? { id, nick: id };
  }

  /** The id of whoever was last seen with this nick. */
  lastSeenAs(nick: string): string | undefined {
    return this.idByNick.get(nick.toLowerCase());
  }

  /** Asks Discord who has this nick in a server now. Its search also matches nicknames, which prove nothing. */
  async search(guildId: string, nick: string): Promise<APIGuildMember | undefined> {
    const query = nick.replace(/#\d+$/, '');
    if (query === '' || query.length > 32) return undefined;
    const route = Routes.guildMembersSearch(guildId);
    const found = await this.api.get<APIGuildMember[]>(route, { query, limit: String(SEARCH_LIMIT) });
    const member = found.find(({ user }) => this.hasNick(user, nick));
    if (member || found.length < SEARCH_LIMIT) return member;
    throw new GatewayError(
      'too_large',
      `Too many names begin with "${query}" to search them all; use the user's id`,
    );
  }
}
