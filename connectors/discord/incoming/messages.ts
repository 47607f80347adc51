import { GatewayDispatchEvents as Dispatch, type GatewayDispatchPayload } from 'discord-api-types/v10';
import { LRUCache } from 'lru-cache';
import type { ConnectorContext } from '../../../shared/connector.js';
import type { RecentSpeakers } from '../../../shared/recent-speakers.js';
import type { Person } from '../members/person.js';
import { isChat, isLoading, type Message, type MessageReader, NOBODY, type Place } from './reader.js';

interface Seen {
  /** `undefined` for a message of our own. */
  author: Person | undefined;
  editedAt: string | null;
  isLoading: boolean;
}

const REMEMBERED_MESSAGES = 10_000;
/** Pinning a message repeats its last edit, however old. */
const STALE_EDIT_MS = 10 * 60_000;

/** Passes on messages, and their edits and deletions. It never waits, so they keep Discord's order. */
export class Messages {
  private readonly seen = new LRUCache<string, Seen>({ max: REMEMBERED_MESSAGES });

  constructor(
    private readonly context: Pick<ConnectorContext, 'message' | 'event' | 'dropped'>,
    private readonly reader: MessageReader,
    private readonly speakers: RecentSpeakers,
  ) {}

  take(message: Message): void {
    if (!this.seen.has(message.id)) this.onMessage(message);
  }

  apply({ t: type, d: data }: GatewayDispatchPayload): void {
    if (type === Dispatch.MessageUpdate) this.onUpdate(data);
    else if (type === Dispatch.MessageDelete) this.onDelete(data, [data.id]);
    else if (type === Dispatch.MessageDeleteBulk) this.onDelete(data, data.ids);
  }

  /** For an answer that history shows as still loading: its words will count as a message when they come. */
  awaitWords(message: Message): void {
    if (!this.seen.has(message.id)) this.remember(message);
  }

  private onMessage(message: Message): void {
    if (!isChat(message)) return;
    const author = this.remember(message);
    if (!author || isLoading(message)) return;
    const incoming = this.reader.read(message, author);
    if (!incoming) {
      this.context.dropped('no_content');
      return;
    }
    if (!author.isBot) this.speakers.spoke(author.nick, author.id);
    this.context.message(incoming);
  }

  /** Link previews and pins are updates too, but only an edit moves `edited_timestamp`. */
  private onUpdate(message: Message): void {
    const known = this.seen.get(message.id);
    if (known?.isLoading) {
      this.onMessage(message);
      return;
    }
    const editedAt = message.edited_timestamp;
    if (!editedAt || !isChat(message)) return;
    if (known ? known.editedAt === editedAt : Date.now() - Date.parse(editedAt) > STALE_EDIT_MS) return;
    const author = this.remember(message);
    const text = author && this.reader.textOf(message);
    if (!author || !text) return;
    const time = new Date(editedAt).toISOString();
    this.context.event({
      ...this.reader.origin(message, author),
      time,
      kind: 'edit',
      messageId: message.id,
      text,
    });
  }

  private onDelete(place: Place, messageIds: string[]): void {
    for (const messageId of messageIds) {
      const { author } = this.seen.get(messageId) ?? { author: NOBODY };
      if (author) this.context.event({ ...this.reader.origin(place, author), kind: 'delete', messageId });
    }
  }

  private remember(message: Message): Person | undefined {
    const author = this.reader.isOurs(message) ? undefined : this.reader.authorOf(message);
    this.seen.set(message.id, { author, editedAt: message.edited_timestamp, isLoading: isLoading(message) });
    return author;
  }
}
