import { Routes } from 'discord-api-types/v10';
import type { IncomingMessage } from '../../../shared/connector.js';
import type { History, HistoryRequest } from '../../../shared/connector-history.js';
import type { ChatFile } from '../../../shared/connector-rich.js';
import { GatewayError, hasCode } from '../../../shared/errors.js';
import type { RecentSpeakers } from '../../../shared/recent-speakers.js';
import type { Call, DiscordApi } from '../session/api.js';
import { type Channel, isForum, isHidden } from '../session/channel-kinds.js';
import type { Channels } from '../session/channels.js';
import { lacksPermission } from '../session/failures.js';
import { checkedId, idBefore, isId, isLater } from '../session/ids.js';
import { MAX_BODY_BYTES } from '../session/transport.js';
import type { Messages } from './messages.js';
import { attachmentsOf, isChat, isLoading, type Message, type MessageReader } from './reader.js';

type Request<Kind> = Extract<HistoryRequest, { kind: Kind }>;

interface Span {
  after: string;
  before: string | undefined;
  limit: number;
  withOurs: boolean;
}

interface HistoryParts {
  api: DiscordApi;
  channels: Channels;
  reader: MessageReader;
  messages: Pick<Messages, 'awaitWords'>;
  speakers: RecentSpeakers;
}

const PAGE_SIZE = 100;
/** Our own posts and Discord's notes fill pages too, so more is read than is asked for, up to this many times. */
const MOST_READ_PER_WANTED = 5;
const CATCH_UP_PATIENCE_MS = 60_000;

/** Reads past messages and their files. Its requests leave half of the global limit to chat and queries. */
export class HistoryReader {
  constructor(private readonly parts: HistoryParts) {}

  async page(channelId: string, { limit, before }: Request<'page'>, signal: AbortSignal): Promise<History> {
    if (before !== undefined) checkedId(before, 'before');
    const call = background(signal);
    const channel = this.parts.channels.get(channelId) ?? (await this.fetchChannel(channelId, call));
    const { messages } = await this.read(channel, { after: '', before, limit, withOurs: true }, call);
    return { messages };
  }

  async since(channelId: string, request: Request<'since'>, signal: AbortSignal): Promise<History> {
    const { time, messageId = '', limit } = request;
    const after = isId(messageId) && isLater(messageId, idBefore(time)) ? messageId : idBefore(time);
    const call = { ...background(signal), patienceMs: CATCH_UP_PATIENCE_MS };
    try {
      const listed = this.parts.channels.get(channelId);
      const channel = listed ?? (await this.fetchChannel(channelId, call));
      if (!listed && !isLater(channel.last_message_id ?? '', after)) return { messages: [] };
      const history = await this.read(channel, { after, before: undefined, limit, withOurs: false }, call);
      for (const { nick, ident, isBot, time: said = '' } of history.messages) {
        if (!isBot)
          this.parts.speakers.spoke(nick, ident, performance.now() - (Date.now() - Date.parse(said)));
      }
      return history;
    } catch (error) {
      if (hasCode(error, 'forbidden')) return { messages: [], missing: 'no_permission' };
      if (hasCode(error, 'not_found')) return { messages: [], missing: 'no_history' };
      throw error;
    }
  }

  /** The message is fetched again, because the address of a file expires. */
  async attachment(
    channelId: string,
    messageId: string,
    index: number,
    signal: AbortSignal,
  ): Promise<ChatFile> {
    const { api } = this.parts;
    const message = await api.get<Message>(
      Routes.channelMessage(channelId, checkedId(messageId, 'messageId')),
    );
    const file = attachmentsOf(message)[index];
    if (!file) throw new GatewayError('not_found', `The message has no attachment at index ${index}`);
    if (file.size > MAX_BODY_BYTES) {
      throw new GatewayError('too_large', `The attachment has ${file.size} bytes, which is over 25 MiB`);
    }
    const data = await api.download(file.url, signal);
    return { name: file.filename, contentType: file.content_type ?? 'application/octet-stream', data };
  }

  private async fetchChannel(id: string, call: Call): Promise<Channel> {
    const channel = await this.parts.api.get<Channel>(Routes.channel(id), {}, call);
    if (isHidden(channel)) throw lacksPermission('View Channel');
    return channel;
  }

  /** Goes back from the newest, so that what is said meanwhile cannot keep it reading. */
  private async read(channel: Channel, span: Span, call: Call): Promise<History> {
    // Without this permission Discord answers with an empty list, as if nothing had been said.
    if (this.parts.channels.lacks(channel, 'Read Message History'))
      throw lacksPermission('Read Message History');
    if (isForum(channel)) return { messages: [] };
    const found: IncomingMessage[] = [];
    const ending = (missing?: 'too_many'): History => ({ messages: found.reverse(), missing });
    let { before } = span;
    for (let read = 0; read < span.limit * MOST_READ_PER_WANTED; read += PAGE_SIZE) {
      const query = { limit: String(PAGE_SIZE), ...(before && { before }) };
      const page = await this.parts.api.get<Message[]>(Routes.channelMessages(channel.id), query, call);
      for (const message of page) {
        if (!isLater(message.id, span.after)) return ending();
        const incoming = this.toIncoming({ ...message, guild_id: channel.guild_id }, channel, span.withOurs);
        if (incoming && found.length === span.limit) return ending('too_many');
        if (incoming) found.push(incoming);
      }
      before = page[PAGE_SIZE - 1]?.id;
      if (!before || (span.after === '' && found.length === span.limit)) return ending();
    }
    return ending('too_many');
  }

  private toIncoming(message: Message, channel: Channel, withOurs: boolean): IncomingMessage | undefined {
    const { reader, messages } = this.parts;
    if (!isChat(message) || (!withOurs && reader.isOurs(message))) return undefined;
    if (!isLoading(message)) return reader.read(message, reader.authorOf(message), channel);
    messages.awaitWords(message);
    return undefined;
  }
}

function background(signal: AbortSignal): Call {
  const beforeAttempt = (): void => {
    if (signal.aborted) throw new GatewayError('expired', 'Reading the history was called off');
  };
  return { priority: 'background', beforeAttempt };
}
