import type { Card, ChatFile } from '../shared/connector-rich.js';
import type { EventKind } from '../shared/wire.js';

type Awaitable<T> = T | Promise<T>;

/** One post of the bot's, as it stands now. */
export interface Sighting {
  /** A post that only `person` can see is private, wherever it shows. */
  where: 'channel' | 'private';
  /** What a person reads: escapes undone, and markup that the platform would act on taken out. */
  text: string;
  /** Whether the platform would notify anyone because of it. */
  pinged?: boolean;
  /** The name that it shows under, unless that is the bot's own. */
  as?: string;
  buttons?: readonly { label: string; url?: string }[];
  /** As a person reads it. Where it cannot be told from the post's text, its words may be there instead. */
  card?: Card;
  files?: readonly { name: string; data: Uint8Array }[];
}

/**
 * A chat network on loopback, seen from the people's side. The suite asks for a new one for each case. The
 * optional members are needed only for the capabilities that the connector declares.
 */
export interface Rig {
  platform: string;
  /** The connection's entry in config, without `name`. It must put the bot in `channel`, and retry quickly. */
  connection: Record<string, unknown>;
  /** Absolute paths or package names, for `plugins` in config. */
  plugins?: string[];
  /** As envelopes name it. `person` and `admin` are in it, and the bot may moderate it. */
  channel: string;
  /** A channel in which the platform refuses the bot's messages. */
  forbiddenChannel: string;
  /** The nick of an ordinary member. */
  person: string;
  /** The nick of a channel admin. */
  admin: string;

  /** Called once the bot is connected, for what cannot be arranged before: giving it rights, for one. */
  onBotConnected?(): Awaitable<void>;
  /** `person` says this in `channel`. */
  say(text: string): Awaitable<void>;
  /** `person` says this to the bot alone. */
  sayInPrivate(text: string): Awaitable<void>;
  /** The bot's posts that `person` can see, oldest first. Edits show, and deleted posts do not. */
  sightings(): Awaitable<Sighting[]>;
  /** Breaks the bot's connection from the network's side. It may connect again. */
  dropConnection(): Awaitable<void>;
  isBotOnline(): Awaitable<boolean>;
  stop(): Awaitable<void>;

  /** Takes away what makes `admin` an admin, and resolves once the network has done so. */
  demoteAdmin?(): Awaitable<void>;
  /** For each declared event kind, makes a person cause one in `channel`. */
  cause?: Partial<Record<EventKind, () => Awaitable<void>>>;
  /** A channel that the bot is not in at first, and may join. */
  otherChannel?: string;
  /** Whether the network counts this nick as in the channel. */
  isInChannel?(channel: string, nick: string): Awaitable<boolean>;
  topic?(): Awaitable<string>;
  /** An emoji that the platform accepts as a reaction. */
  emoji?: string;
  reactionCount?(messageId: string): Awaitable<number>;
  sawTyping?(): Awaitable<boolean>;
  /** Whether the network keeps the history of `channel`. If not, `readHistory` may say that there is none. */
  keepsHistory?: boolean;
  /** `person` clicks the bot's newest button with this label. Rejects unless the bot acknowledges that in time. */
  click?(label: string): Awaitable<void>;
  /** `person` picks a slash command in `channel`, with `text` as its first parameter. It rejects as `click` does. */
  runCommand?(name: string, text: string): Awaitable<void>;
  /** The names in the platform's menu. Leave it out where commands are not registered at run time. */
  offeredCommands?(): Awaitable<string[]>;
  /** `person` posts a file in `channel`. */
  sayWithFile?(text: string, file: ChatFile): Awaitable<void>;
}
