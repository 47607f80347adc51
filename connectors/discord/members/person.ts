import { type APIGuildMember, type APIUser, LimitedCollection, Routes } from 'discord.js';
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
  private readonly byId = new LimitedCollection<string, Person>({ maxSize: REMEMBERED_PEOPLE });
  private readonly idByNick = new LimitedCollection<string, string>({ maxSize: REMEMBERED_PEOPLE });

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

  /** Remembers a user, for later events that give only an id. */
  meet(user: APIUser, serverNickname?: string | null): Person {
    const person = {
      id: user.id,
      nick: this.nickOf(user),
      displayName: serverNickname ?? user.global_name ?? undefined,
      isBot: user.bot || undefined,
    };
    // Deleting first makes the collection evict whoever has been silent the longest.
    this.byId.delete(user.id);
    this.byId.set(user.id, person);
    this.idByNick.delete(person.nick.toLowerCase());
    this.idByNick.set(person.nick.toLowerCase(), user.id);
    return person;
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
    const member = found.find(({ user }) => this.nickOf(user).toLowerCase() === nick.toLowerCase());
    if (member || found.length < SEARCH_LIMIT) return member;
    throw new GatewayError(
      'too_large',
      `Too many names begin with "${query}" to search them all; use the user's id`,
    );
  }
}
