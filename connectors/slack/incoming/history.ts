import type { ConversationsHistoryResponse, UsersConversationsResponse } from '@slack/web-api';
import * as z from 'zod';
import type { History, HistoryRequest } from '../../../shared/connector-history.js';
import type { ConnectorContext, IncomingMessage } from '../../../shared/connector.js';
import { withDeadline } from '../../../shared/deadline.js';
import { assertMessageId, formatPlace, isDirectId, parsePlace, type Place } from '../ids.js';
import type { Arguments, Patience } from '../session/api.js';
import { refusalOf } from '../session/failures.js';
import { isOurs } from '../session/login.js';
import type { Workspace } from '../session/workspace.js';
import { Naming } from './naming.js';
import { postSchema, readPost, type Said } from './post.js';
import { removeTokens } from './tokens.js';

/** Slack advises no more. A thread is noticed if it hangs from a message of the first page, however old. */
const PAGE_SIZE = 200;
/** Catching up leaves the rest of Slack's limit to `get-history` and `get-attachment`. */
const CATCH_UP_SHARE = 0.9;
const LISTING_SHARE = 0.5;

const storedSchema = postSchema.extend({ ts: z.string(), latest_reply: z.string().nullish() });

interface Entry {
  post: z.infer<typeof storedSchema>;
  raw: unknown;
}

interface Found {
  said: Said;
  raw: unknown;
}

type Request<Kind> = Extract<HistoryRequest, { kind: Kind }>;

/** Reads what was said earlier. A channel's history leaves out its threads, so each is read by itself. */
export class HistoryReader {
  private readonly naming: Naming;
  private readonly share: number;
  /** When the latest gap began, in seconds. A channel's own place may be later than its threads'. */
  private gapStart = Infinity;

  constructor(
    context: ConnectorContext,
    private readonly workspace: Workspace,
    private readonly settings: { isPaced: boolean; lookUpMs: number },
  ) {
    this.naming = new Naming(context, workspace);
    this.share = settings.isPaced ? CATCH_UP_SHARE : Infinity;
  }

  async read(request: HistoryRequest, signal: AbortSignal): Promise<History> {
    if (request.kind === 'channels') return this.channels(request, signal);
    const { channel, thread } = parsePlace(request.channel);
    const place = { channel: await this.workspace.channels.resolve(channel), thread };
    if (request.kind === 'page') return this.page(place, request);
    const { historyReads } = this.workspace.memory;
    historyReads.add(request);
    try {
      return await this.since(place, request, { share: this.share, signal });
    } catch (error) {
      // Whatever was said in a thread that has been deleted has gone with it.
      if (refusalOf(error) === 'thread_not_found') return { messages: [] };
      throw error;
    } finally {
      historyReads.delete(request);
    }
  }

  /** Slack tells a bot of no channel's latest message, so these are all of them, the likeliest first. */
  private async channels({ time, known }: Request<'channels'>, signal: AbortSignal): Promise<History> {
    const { api, channels } = this.workspace;
    this.gapStart = toSeconds(time);
    const direct: string[] = [];
    const patience = { share: this.settings.isPaced ? LISTING_SHARE : Infinity, signal };
    try {
      for await (const page of api.pages<UsersConversationsResponse>(
        'users.conversations',
        { types: 'im' },
        patience,
      )) {
        direct.push(...(page.channels ?? []).flatMap(({ id }) => id ?? []));
      }
    } catch (error) {
      if (refusalOf(error) !== 'missing_scope') throw error;
    }
    const isReadable = ({ channel }: Place): boolean => isDirectId(channel) || channels.isIn(channel);
    const heard = known.map(parsePlace).filter(isReadable);
    const joined = channels.list().map(({ channel }) => channel);
    const threads = heard.filter(({ thread }) => thread);
    const all = [...heard.map(({ channel }) => channel), ...threads.map(formatPlace), ...joined, ...direct];
    return {
      messages: [],
      channels: [...new Set(all)],
      parents: Object.fromEntries(threads.map((place) => [formatPlace(place), place.channel])),
    };
  }

  private async page(place: Place, { limit, before }: Request<'page'>): Promise<History> {
    if (before) assertMessageId(before, 'before');
    const found: Found[] = [];
    for await (const entries of this.pages(place, { latest: before })) {
      found.push(...chatIn(place, entries).filter(({ said }) => !before || isBefore(said.source.ts, before)));
      // A channel comes newest first, and a thread oldest first.
      if (!place.thread && found.length >= limit) break;
    }
    return { messages: await this.named(newest(found, limit)) };
  }

  private async since(
    place: Place,
    { time, limit, messageId }: Request<'since'>,
    patience: Patience,
  ): Promise<History> {
    const start = toSeconds(time);
    const repliesStart = Math.min(start, this.gapStart);
    const found: Found[] = [];
    const threads = new Set<string>();
    const args = place.thread ? { oldest: start.toFixed(6), inclusive: true } : {};
    for await (const entries of this.pages(place, args, patience)) {
      const recent = entries.filter(({ post }) => Number(post.ts) >= start);
      for (const each of chatIn(place, recent)) {
        const { source } = each.said;
        if (source.ts === messageId && source.thread === place.thread) continue;
        // A reply that was also sent to the channel belongs to its thread, as it does live.
        if (source.thread === place.thread && !isOurs(this.workspace.self, source)) found.push(each);
        else if (source.thread && !place.thread) threads.add(source.thread);
      }
      if (place.thread) continue;
      for (const { post } of entries)
        if (Number(post.latest_reply ?? 0) >= repliesStart) threads.add(post.ts);
      if (recent.length < entries.length || found.length > limit) break;
    }
    const messages = await this.named(newest(found, limit));
    for (const each of messages) this.naming.noteSpeaker(each, Date.now() - Date.parse(each.time ?? time));
    return {
      messages,
      channels: [...threads].map((thread) => formatPlace({ channel: place.channel, thread })),
      missing: found.length > limit ? 'too_many' : undefined,
    };
  }

  private async *pages(
    { channel, thread }: Place,
    range: Arguments,
    patience?: Patience,
  ): AsyncGenerator<Entry[]> {
    const method = thread ? 'conversations.replies' : 'conversations.history';
    const args = { channel, ts: thread, limit: thread ? 999 : PAGE_SIZE, ...range };
    for await (const page of this.workspace.api.pages<ConversationsHistoryResponse>(method, args, patience)) {
      yield (page.messages ?? []).flatMap((raw) => {
        removeTokens(raw);
        const post = storedSchema.safeParse(raw).data;
        return post ? { post, raw: { ...raw, channel } } : [];
      });
    }
  }

  private async named(found: Found[]): Promise<IncomingMessage[]> {
    const { users } = this.workspace;
    const speakers = found.flatMap(({ said }) => said.source.userId ?? []);
    const lookUp = async (): Promise<void> => {
      // If this fails, as many as there is room for are asked about one by one.
      await users.loadIfMany(speakers).catch(() => undefined);
      await Promise.allSettled(found.flatMap(({ said }) => this.naming.lookUpMissing(said)));
    };
    await withDeadline(lookUp(), this.settings.lookUpMs, () => new Error('late')).catch(() => undefined);
    return found.map(({ said, raw }) => this.naming.message(said, raw));
  }
}

function chatIn({ channel }: Place, entries: Entry[]): Found[] {
  return entries.flatMap(({ post, raw }) => {
    const said = readPost(channel, post);
    return said ? { said, raw } : [];
  });
}

/** Oldest first, each once: every page of a thread may begin with the message that it hangs from. */
function newest(found: Found[], limit: number): Found[] {
  const byId = new Map(found.map((each) => [each.said.source.ts, each]));
  return [...byId.values()]
    .sort((a, b) => (isBefore(a.said.source.ts, b.said.source.ts) ? -1 : 1))
    .slice(-limit);
}

function isBefore(ts: string | undefined, other: string | undefined): boolean {
  return Number(ts) < Number(other);
}

function toSeconds(time: string): number {
  return Date.parse(time) / 1000;
}
