import type { Line } from 'irc-framework';
import type { History as Answer, HistoryRequest } from '../../../shared/connector-history.js';
import type { ConnectorContext, IncomingMessage } from '../../../shared/connector.js';
import { GatewayError, hasCode } from '../../../shared/errors.js';
import type { MemberList, Room } from '../members/member-list.js';
import { type Queries, settingsOf } from '../members/queries.js';
import { checkName } from '../outgoing/render.js';
import type { Bouncer } from '../session/bouncer.js';
import type { Channels } from '../session/channels.js';
import { type Inquiries, ROUND_TRIP } from '../session/inquiries.js';
import type { Login } from '../session/login.js';
import type { Memory } from '../session/memory.js';
import type { Nick } from '../session/nick.js';
import type { ServerRules } from '../session/server-rules.js';
import { type Asker, readBackwards, readTargets, timeOf } from './chathistory.js';
import { type Found, linesAfter, whyMissing } from './replay-gaps.js';
import type { Replays } from './replays.js';
import { toMessage } from './text.js';

export interface HistoryParts {
  rules: ServerRules;
  members: MemberList;
  nick: Nick;
  login: Login;
  inquiries: Inquiries;
  channels: Channels;
  replays: Replays;
  queries: Queries;
  bouncer: Bouncer;
  memory: Memory;
}

type Request<Kind> = Extract<HistoryRequest, { kind: Kind }>;

/** ZNC's default. It does not say how many lines it keeps, so a replay of this many may have lost some. */
const BOUNCER_BUFFER = 50;

/** Reads history: on request where the server has `draft/chathistory`, and else from the replay on join. */
export class History {
  /** When we last asked something that the server has since answered. Earlier joins have had their replays. */
  private askedAt = 0;

  constructor(
    private readonly context: ConnectorContext,
    private readonly parts: HistoryParts,
  ) {}

  read(request: HistoryRequest, signal: AbortSignal): Promise<Answer> {
    const { rules, inquiries } = this.parts;
    // Someone is waiting for a page.
    const priority = request.kind === 'page' ? 'command' : 'background';
    const asker: Asker = { rules, inquiries, urgency: { priority, signal } };
    if (request.kind === 'channels') return this.channelsSince(request, asker);
    return request.kind === 'page' ? this.page(request, asker) : this.since(request, asker);
  }

  private get isOnRequest(): boolean {
    return this.parts.login.has('draft/chathistory') && this.parts.login.has('batch');
  }

  private wasRecording(since: string): boolean {
    return this.parts.memory.unrecordedAt < Date.parse(since);
  }

  private async channelsSince({ time, known }: Request<'channels'>, asker: Asker): Promise<Answer> {
    const { rules, members, channels, replays } = this.parts;
    // A server replays, or lists, only the channels that we are in.
    await channels.triedAll(asker.urgency.signal);
    const joined = members.all().map(({ name }) => name);
    const ours = [...channels.names, ...joined];
    const all = [...ours, ...known.filter((name) => !rules.isChannel(name)), ...replays.privateChats];
    // A channel without new lines may take a request, to learn whether it keeps any, so those come last.
    const hasChat = (name: string): boolean =>
      linesAfter(replays.find(name)?.lines ?? [], { time }).lines.length > 0;
    let names = [...all.filter(hasChat), ...all];
    if (this.isOnRequest) {
      const outside = ours.filter((name) => !members.find(name));
      const targets = await readTargets(asker, Date.parse(time) - 1).catch(() => ({
        names: [],
        areAll: false,
      }));
      const listed = targets.names.map((name) => members.find(name)?.name ?? name);
      names = [...(targets.areAll && this.wasRecording(time) ? outside : names), ...listed];
    }
    const unique = new Map<string, string>();
    for (const name of names) if (!unique.has(rules.fold(name))) unique.set(rules.fold(name), name);
    return { messages: [], channels: [...unique.values()] };
  }

  private async page(request: Request<'page'>, asker: Asker): Promise<Answer> {
    const { channel, limit, before } = request;
    const { rules, members, replays } = this.parts;
    const room = members.find(checkName(channel, 'channel'));
    if (!room && rules.isChannel(channel))
      throw new GatewayError('not_found', `The bot is not in ${channel}.`);
    if (this.isOnRequest) return this.requestedPage(request, asker);
    if (room) await asker.inquiries.ask(ROUND_TRIP, asker.urgency);
    if (!room || (!replays.areOffered && !replays.find(channel)))
      throw new GatewayError('unsupported', `This IRC server keeps no history of ${channel}.`);
    const messages = this.toMessages(replays.latest(channel), channel);
    const end =
      before === undefined ? messages.length : messages.findIndex((each) => each.messageId === before);
    if (end < 0) throw new GatewayError('not_found', 'The history that the bot has lacks that message.');
    return { messages: messages.slice(Math.max(end - limit, 0), end) };
  }

  private async since(request: Request<'since'>, asker: Asker): Promise<Answer> {
    const { rules, members, channels, nick, bouncer } = this.parts;
    const { channel, limit, time } = request;
    await channels.tried(checkName(channel, 'channel'), asker.urgency.signal);
    if (rules.isChannel(channel) && !members.find(channel)) return { messages: [], missing: 'no_permission' };
    const { lines, missing } = await (this.isOnRequest
      ? this.requestedSince(request, asker)
      : this.replayedSince(request, asker));
    const others = lines.filter((line) => !nick.wasOurs(line));
    const said = this.toMessages(others, channel);
    const newest = said.slice(-limit);
    const messages = await this.withoutImpostors(newest, channel, asker);
    const hasWithheld = messages.length < newest.length;
    // These may keep what came before a time in which they heard nothing.
    const hasHole = (bouncer.isPresent || this.isOnRequest) && !this.wasRecording(time);
    const reason =
      said.length > limit ? 'too_many' : (missing ?? (hasWithheld ? 'no_permission' : undefined));
    return { messages, missing: reason, missingAnywhere: hasWithheld || hasHole || undefined };
  }

  /** A module asks for the rank of whoever has the nick now, who need not be the one who had it then. */
  private async withoutImpostors(
    messages: IncomingMessage[],
    channel: string,
    { urgency }: Asker,
  ): Promise<IncomingMessage[]> {
    const admins = await this.parts.queries.adminsAmong(
      messages.map(({ nick }) => nick),
      channel,
      urgency,
    );
    return messages.filter(({ nick, ident, userHost }) => {
      const admin = admins.get(nick);
      if (!admin || (admin.ident === ident && admin.hostname === userHost)) return true;
      this.context.dropped('nick_changed_hands');
      return false;
    });
  }

  private async requestedPage({ channel, limit, before }: Request<'page'>, asker: Asker): Promise<Answer> {
    const counts = (line: Line): boolean => this.isChat(line, channel);
    const { lines, gaveUp } = await readBackwards(asker, channel, { count: limit, counts, before });
    const messages = this.toMessages(lines, channel).slice(-limit);
    // An empty page would say that the history ends here.
    if (gaveUp && messages.length === 0)
      throw new GatewayError('too_large', `None of the ${lines.length} lines that were read is chat.`);
    return { messages };
  }

  private async requestedSince(request: Request<'since'>, asker: Asker): Promise<Found> {
    const { channel, limit, time, messageId } = request;
    try {
      const read = await readBackwards(asker, channel, {
        // One more shows that there are too many, or is the last that the host has.
        count: limit + 1,
        counts: (line) => this.isChat(line, channel) && !this.parts.nick.wasOurs(line),
        after: Date.parse(time) - 1,
      });
      const { lines, reachesBack } = linesAfter(read.lines, request);
      if (read.gaveUp) return { lines, missing: 'too_many' };
      // A server that has forgotten our last message may have forgotten later ones.
      const hasForgotten = messageId !== undefined && !reachesBack;
      return { lines, missing: this.wasRecording(time) && !hasForgotten ? undefined : 'no_history' };
    } catch (error) {
      if (hasCode(error, 'forbidden')) return { lines: [], missing: 'no_permission' };
      throw error;
    }
  }

  private async replayedSince(request: Request<'since'>, asker: Asker): Promise<Found> {
    const { rules, members, replays, login, bouncer } = this.parts;
    const room = members.find(request.channel);
    const replayed = (): Line[] => replays.find(request.channel)?.lines ?? [];
    const time = Date.parse(request.time);
    const wasRecording = this.wasRecording(request.time);
    if (bouncer.isPresent) {
      const { lines, reachesBack } = linesAfter(replayed(), request);
      if (!wasRecording) return { lines, missing: 'no_history' };
      if (reachesBack) return { lines };
      if (replayed().length >= BOUNCER_BUFFER) return { lines, missing: 'too_many' };
      // By default ZNC keeps nothing that it wrote to a client, even to one whose link was already dead.
      return { lines, missing: replays.haveAnyUntil(time, room !== undefined) ? undefined : 'no_history' };
    }
    if (!room || !login.has('server-time')) return { lines: [], missing: 'no_history' };
    if (!replays.find(room.name)?.isWhole || !linesAfter(replayed(), request).reachesBack)
      await (rules.hasHistoryMode ? this.learnSettings(room, asker) : this.outwaitReplay(room, asker));
    const { lines, reachesBack, missing } = linesAfter(replayed(), request);
    if (reachesBack) return { lines, missing };
    return { lines, missing: wasRecording ? whyMissing(room, replayed().length, request) : 'no_history' };
  }

  private async learnSettings(room: Room, { inquiries, urgency }: Asker): Promise<void> {
    if (room.createdAt === undefined) await inquiries.ask(settingsOf(room), urgency);
  }

  private async outwaitReplay(room: Room, { inquiries, urgency }: Asker): Promise<void> {
    if (room.joinedAtLocally < this.askedAt) return;
    const askedAt = Date.now();
    await inquiries.ask(ROUND_TRIP, urgency);
    this.askedAt = askedAt;
  }

  private isChat(line: Line, target: string): boolean {
    return this.toMessages([line], target).length > 0;
  }

  private toMessages(lines: Line[], target: string): IncomingMessage[] {
    const { rules, members, nick } = this.parts;
    const place = { channel: members.find(target)?.name ?? target, isDirect: !rules.isChannel(target) };
    return lines.flatMap((line) => {
      // Servers and bouncers tell of joins and the like as messages of their own.
      const isTold = line.nick === '' || line.nick.startsWith('*') || line.prefix.startsWith('HistServ!');
      if (line.command !== 'PRIVMSG' || isTold || Number.isNaN(timeOf(line))) return [];
      const audience = rules.audienceOf(line.params[0] ?? '');
      return toMessage(line, { ...place, audience }, nick) ?? [];
    });
  }
}
