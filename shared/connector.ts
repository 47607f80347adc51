import type { ChatFile, Feature, RichContent, SlashCommand } from './connector-rich.js';
import type { DoctorContext } from './connector-doctor.js';
import type { History, HistoryRequest } from './connector-history.js';
import type { GatewayError } from './errors.js';
import type { Attachment, ChannelInfo, EventDetail, EventKind, Interaction } from './wire.js';
import type { Format } from './wire-requests.js';

/** The default export of a plugin, and of each built-in platform. */
export interface ConnectorDefinition<Config = unknown> {
  /** The key of the platform's block in config, and its token in subjects. Lower-case letters and digits. */
  readonly platform: string;
  /**
   * The platform's block, as a zod 4 schema. The host converts YAML scalars to the types that it asks for and
   * refuses keys that it does not name. Mark a secret with `.meta({ writeOnly: true })`, so that it is masked
   * everywhere, and a file with `.meta({ format: 'path' })`, so that it is resolved beside the config.
   */
  readonly configSchema: ConfigSchema<Config>;
  /** For each key of the block, the environment variable that stands in when the key is absent. */
  readonly environment?: Readonly<Record<string, string>>;
  /** The `network` of a connection whose config gives none. By default the platform's name. */
  network?(config: Config): string;
  retryPolicy?(config: Config): Partial<RetryPolicy>;
  /** Must not connect. Import a heavy SDK here, so that only processes that use it pay for it. */
  create(config: Config, context: ConnectorContext): Connector | Promise<Connector>;
  /**
   * For `chat-gateway doctor`: really tries the login and each channel, and reports each finding as it is made.
   * It posts nothing, and a gateway that runs on the same config must not notice it.
   */
  diagnose?(config: Config, context: DoctorContext): Promise<void>;
}

/** The part of Standard Schema and Standard JSON Schema that the host uses. */
export interface ConfigSchema<Config> {
  readonly '~standard': {
    validate(value: unknown): ValidationResult<Config> | Promise<ValidationResult<Config>>;
    readonly jsonSchema: { input(options: { target: 'draft-2020-12' }): Record<string, unknown> };
  };
}

type ValidationResult<Config> =
  | { readonly value: Config; readonly issues?: undefined }
  | {
      readonly issues: readonly {
        readonly message: string;
        readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
      }[];
    };

export interface RetryPolicy {
  enabled: boolean;
  /** The wait before the first retry. It doubles with each failure. */
  firstWaitMs: number;
  /** After this many failures in a row, the connection is reported as failed and tried every five minutes. */
  maxRetries: number;
}

/**
 * One connection to one network. The host calls `connect`, then any other methods, then `close`. After a
 * failure or a loss it calls `close`, waits, and calls `connect` again on the same object, so a connector has
 * no retry loop of its own. Methods reject with a `GatewayError`. Each optional action that is present
 * becomes a capability; an absent one is answered `unsupported`.
 */
export interface Connector {
  /** Our name on the network right now. */
  readonly botNick: string;
  /** The kinds that this connector passes to `context.event`. */
  readonly events?: readonly EventKind[];
  /** The rich fields that `render` and `send` handle. For the others the host writes text, or refuses. */
  readonly features?: readonly Feature[];
  /** The platform's own limits, as `get-capabilities` reports them. */
  readonly limits?: Readonly<Record<string, number>>;
  /** How many sends to one channel may be unsettled at once; 1 by default. More must still keep order. */
  readonly sendWindow?: number;

  /** Resolves when `send` can work. The host gives it 60 s. Any error but a `GatewayError` is retried. */
  connect(): Promise<void>;
  /**
   * Sends one part, and resolves with its id, if any, once the platform has taken it. Reject with a retryable
   * error only when nothing went out: the host then sends the same part again, in order. When it may have gone
   * out, reject with `outcome_unknown`.
   */
  send(part: OutgoingPart): Promise<string | undefined>;
  /**
   * Leaves the network, settles every call under way, and leaves no socket or timer behind. It may be called
   * at any time: twice, before `connect`, or during it. The host gives it 3 s.
   */
  close(options: CloseOptions): Promise<void>;

  /**
   * Turns a message into the platform's markup, in parts that each fit one post. It is called when the message
   * is queued, perhaps while disconnected. Throw to refuse it. Without this method the text is sent whole.
   */
  render?(message: OutgoingMessage): string[];
  /** One key for all spellings of a channel, so that they keep one order. Must not throw. */
  channelKey?(channel: string): string;
  /** How the network ignores case in names, for ignore masks. Lower case by default. */
  foldCase?(name: string): string;

  /**
   * Every member that the platform shows. It may come from a list that follows events, if something that was asked
   * after this call began shows it current. Nobody is listed as an admin on old word alone.
   */
  listUsers?(channel: string, signal: AbortSignal): Promise<Member[] | MemberList>;
  /** From a request about this one person, sent after this call began; `undefined` if they are not in the channel. */
  getModes?(channel: string, nick: string, signal: AbortSignal): Promise<string[] | undefined>;
  /** The channels that we are in, from memory. */
  listChannels?(): ChannelInfo[];
  /** A retryable error tells the host to keep the channel among those that it joins after each connect. */
  join?(channel: string, key?: string): Promise<void>;
  part?(channel: string): Promise<void>;
  kick?(channel: string, nick: string, reason?: string): Promise<void>;
  setTopic?(channel: string, topic: string): Promise<void>;
  /** Text that does not fit one post is `too_large`. */
  editMessage?(messageId: string, message: OutgoingMessage): Promise<void>;
  deleteMessage?(channel: string, messageId: string): Promise<void>;
  addReaction?(channel: string, messageId: string, emoji: string): Promise<void>;
  removeReaction?(channel: string, messageId: string, emoji: string): Promise<void>;
  typing?(channel: string): Promise<void>;
  /** Serves `get-history` and catching up. It keeps to the platform's limits, and gives way to sends and queries. */
  readHistory?(request: HistoryRequest, signal: AbortSignal): Promise<History>;
  /** The file at `index` in a message's `attachments`. Over 25 MiB is `too_large`. */
  getAttachment?(channel: string, messageId: string, index: number, signal: AbortSignal): Promise<ChatFile>;
  /**
   * Offers the modules' commands in the platform's menu. With `commands.native`, the host calls it with the whole
   * list after each connect and each change. Write to the platform only if its own list differs.
   */
  setCommands?(commands: readonly SlashCommand[]): Promise<void>;
}

export interface CloseOptions {
  /** True when `connect` will follow, so that a session which can be resumed is worth keeping. */
  reconnecting: boolean;
  quitMessage?: string;
}

/** What the host lends a connector. None of its methods throws. An older host lacks the optional members. */
export interface ConnectorContext {
  /** The connection's `ident` block. */
  readonly ident: Ident;
  /** Whether `@everyone` and roles may be pinged. */
  readonly allowMassMentions: boolean;
  readonly log: Logger;
  /** Something a person said. Never our own words, history, an edit or a repeat. Call it in order. */
  message(message: IncomingMessage): void;
  event(event: IncomingEvent): void;
  /** The connection has gone, after `connect` resolved. */
  lost(error: GatewayError): void;
  /** Counts and logs input that had to be thrown away. `reason` becomes a metric label: use a constant. */
  dropped(reason: string): void;

  /** The connection's `commands` block. A reload may change it, so read it at each use. */
  readonly commands?: CommandSettings;
  /** The channels that the config names, as it writes them. A reload may change them. */
  readonly configuredChannels?: readonly string[];
  /** The channels that the host joins after each connect: the config's, as modules have changed them. */
  readonly wantedChannels?: readonly string[];
  /** An `http://` or `socks5://` URL, perhaps with a login, through which every connection must go. */
  readonly proxy?: string;
  /** Whether the host will read history after a gap, so that it is worth asking the platform for it. */
  readonly catchUp?: boolean;
  /**
   * True for a short visit beside a running gateway, only to send and read back. Take no event from that gateway,
   * answer no interaction, and leave its nick and its commands alone.
   */
  readonly visiting?: boolean;
  /** False while another replica may hold the connection. Pass on what you hear, but acknowledge none of it. */
  isHolder?(): boolean;
  /** Whether the host would publish this person's words here, given the ignore list and `listen`. */
  accepts?(origin: Origin): boolean;
  /** Chat may have gone unheard since this ISO 8601 time, in one channel or all, though the connection lasted. */
  missed?(since: string, channel?: string): void;
  /** Runs the `postConnect` steps again, as when a login failed under another nick. */
  repeatPostConnect?(): void;
}

export interface CommandSettings {
  /** Whether slash commands are offered and heard. */
  native: boolean;
  /** What the text of a slash command begins with. */
  prefix: string;
  /** The slash command, without its slash, whose first word is the real command. */
  umbrella: string;
  /** Write a mention of a person as `bob`, not `@bob`. */
  bareNicks: boolean;
}

export interface Ident {
  nick?: string;
  username?: string;
  gecos?: string;
  version?: string;
}

/** Chat text belongs at debug level only. The host masks the secrets of the config at every level. */
export type Logger = Record<
  'debug' | 'info' | 'warn' | 'error',
  (message: string, fields?: Record<string, unknown>) => void
>;

/** Who did something, and where. */
export interface Origin {
  /** Must be enough, alone, to send a reply to the same place. */
  channel: string;
  channelName?: string;
  /** A name that nobody else can take while its holder has it. Never a display name. */
  nick: string;
  ident: string;
  userHost: string;
  isDirect: boolean;
  /** A private chat of several people. It is not `isDirect`, but `listen.direct: false` leaves it out too. */
  isGroupChat?: boolean;
  /** The platform's time in ISO 8601, if it gave one. */
  time?: string;
  account?: string;
  userId?: string;
  channelId?: string;
  displayName?: string;
  parentChannel?: string;
  isBot?: boolean;
}

export interface IncomingMessage extends Origin {
  text: string;
  /** The platform's event as plain JSON, without any token. */
  rawEvent: unknown;
  action?: boolean;
  messageId?: string;
  replyTo?: string;
  attachments?: Attachment[];
  mentionsBot?: boolean;
  plainText?: string;
  audience?: string;
  /** `text` ends with words that the sender only passed on, each line behind `> `. */
  forwarded?: boolean;
  /** It was picked or clicked, and `text` is what they would have typed. It is in no history. */
  interaction?: Interaction;
  /** The envelope's `trace`, for a connector that must know the sends that answer it. Unique, and no secret. */
  trace?: string;
}

export type IncomingEvent = Origin & EventDetail;

/** It has only those rich fields that the connector's `features` name. */
export interface OutgoingMessage extends RichContent {
  kind: 'message' | 'action' | 'notice';
  /** As the module wrote it. When `toUser` is set, a person to reach in private. */
  channel: string;
  toUser: boolean;
  /** Never blank, unless there is a `card` or `files`. */
  text: string;
  format: Format;
  /** The only user ids that may be pinged. */
  mentions: readonly string[];
  replyTo: string | undefined;
  /** The send's own `trace`, if it had one. */
  trace?: string;
}

export interface OutgoingPart {
  readonly message: OutgoingMessage;
  /** One of the strings that `render` returned. */
  readonly text: string;
  /** Its place among the parts of the message, from 0. */
  readonly index: number;
  /** Whether no part follows. Buttons, a card and files go with the last. */
  readonly isLast?: boolean;
  /** At most 25 characters, and the same on every attempt: for platforms that drop repeats by a key. */
  readonly nonce: string;
  /**
   * Throws if the part must no longer go out: it has expired, or another replica now holds the connection.
   * A `send` that waits for anything calls this just before it writes, and lets the error through.
   */
  readonly assertWanted: () => void;
}

export interface MemberList {
  members: Member[];
  /** Says what the list is known to lack. */
  warning?: string;
}

export interface Member {
  nick: string;
  ident: string;
  hostname: string;
  /** Letters. Any of `q`, `a`, `o` and `h` makes the member a channel admin. */
  modes: string[];
}
