import type { Line } from 'irc-framework';
import type { MemberList, Room } from '../members/member-list.js';
import type { Bouncer } from '../session/bouncer.js';
import type { ServerRules } from '../session/server-rules.js';

interface Replay {
  /** What the server replayed, oldest first. */
  lines: Line[];
  /** Whether its batch has ended. Without batches, only a later round trip shows that. */
  isWhole: boolean;
  /** What has been said since. */
  live: Line[];
}

/** More than the host ever asks for. */
export const MOST_REPLAYED = 2000;
/** The largest page of `get-history`. */
const MOST_LIVE = 200;
const MOST_PRIVATE_CHATS = 100;
/** A replay follows our JOIN at once. Later, an old time is only a slow link or a wrong clock. */
const REPLAY_WINDOW_MS = 10_000;
const OUR_CLOCK_ERROR_MS = 60_000;

/** Keeps what a server replays when we join, or a bouncer when we attach, since it cannot be asked for again. */
export class Replays {
  /** A room lasts from a join until we leave, and so does its replay. */
  private readonly inRooms = new WeakMap<Room, Replay>();
  private readonly inPrivate = new Map<string, Replay & { nick: string }>();

  constructor(
    private readonly rules: ServerRules,
    private readonly members: MemberList,
    private readonly bouncer: Bouncer,
  ) {}

  /** Whether a channel without a replay may simply have had nothing to replay. */
  get areOffered(): boolean {
    return this.rules.hasHistoryMode || this.bouncer.isPresent;
  }

  get privateChats(): string[] {
    return [...this.inPrivate.values()].map(({ nick }) => nick);
  }

  find(target: string): Replay | undefined {
    const room = this.members.find(target);
    return room ? this.inRooms.get(room) : this.inPrivate.get(this.rules.fold(target));
  }

  /** Whether any channel's replay, or else any private chat's, has a line from `time` or before. */
  haveAnyUntil(time: number, inChannels: boolean): boolean {
    const all = inChannels
      ? this.members.all().map((room) => this.inRooms.get(room))
      : this.inPrivate.values();
    return [...all].some((replay) => Date.parse(replay?.lines[0]?.tags.time ?? '') <= time);
  }

  onBatch(target: string, lines: Line[]): void {
    const room = this.members.find(target);
    const replay = { lines, isWhole: true, live: [] };
    if (room) this.inRooms.set(room, replay);
    else if (target && !this.rules.isChannel(target) && this.inPrivate.size < MOST_PRIVATE_CHATS)
      this.inPrivate.set(this.rules.fold(target), { ...replay, nick: target });
  }

  onUnbatched(room: Room, line: Line): void {
    const { lines } = this.inRoom(room);
    if (lines.push(line) > MOST_REPLAYED) lines.shift();
  }

  onLive(room: Room, line: Line): void {
    if (!this.areOffered && !this.inRooms.has(room)) return;
    const { live } = this.inRoom(room);
    if (live.push(line) > 2 * MOST_LIVE) live.splice(0, MOST_LIVE);
  }

  /** The newest lines that we have of a channel, with none missing between them. */
  latest(target: string): Line[] {
    const { lines = [], live = [] } = this.find(target) ?? {};
    return live.length > MOST_LIVE ? live : [...lines, ...live];
  }

  private inRoom(room: Room): Replay {
    let replay = this.inRooms.get(room);
    if (!replay) this.inRooms.set(room, (replay = { lines: [], isWhole: false, live: [] }));
    return replay;
  }
}

/** A guess, for servers without batches: a live line from a linked server whose clock lags looks the same. */
export function predatesJoin({ tags }: Line, { joinedAt, joinedAtLocally }: Room): boolean {
  if (tags.time === undefined || Date.now() - joinedAtLocally > REPLAY_WINDOW_MS) return false;
  return Date.parse(tags.time) < (joinedAt ?? joinedAtLocally - OUR_CLOCK_ERROR_MS);
}
