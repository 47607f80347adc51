import type { Line } from 'irc-framework';
import type { Member } from '../../shared/connector.js';
import { pause } from '../../shared/deadline.js';
import { GatewayError } from '../../shared/errors.js';
import { FreshRequests } from '../../shared/fresh-requests.js';
import { type Commands, notConnected } from './commands.js';
import type { ServerRules } from './server-rules.js';

/** By folded nick. */
export type Members = Map<string, Member>;

interface Inquiry {
  arriving: Members;
  latest: Members | undefined;
  onReply?: () => void;
}

/** How long a reply may trail the PONG, as it does through a bouncer. */
const TRAILING_MS = 2500;
/** How long we wait for our own reply after one that may be an earlier query's. */
const DOUBT_MS = 750;

/** Asks the server who is in a channel. A WHO reply does not say which request it answers, so we count. */
export class Who {
  private readonly requests = new FreshRequests<Members>();
  private readonly inquiries = new Map<string, Inquiry>();
  private readonly unanswered = new Map<string, number>();
  private closed = false;

  constructor(
    private readonly rules: ServerRules,
    private readonly commands: Commands,
  ) {}

  ask(channel: string): Promise<Members> {
    const key = this.rules.fold(channel);
    return this.requests.get(key, () => this.request(channel, key).finally(() => this.inquiries.delete(key)));
  }

  onMember({ params: [, channel = '', ident, hostname, , nick, flags] }: Line): void {
    const inquiry = this.inquiries.get(channel) ?? this.inquiries.get(this.rules.fold(channel));
    if (!inquiry || !ident || !hostname || !nick || flags === undefined) return;
    inquiry.arriving.set(this.rules.fold(nick), { nick, ident, hostname, modes: this.rules.modesOf(flags) });
  }

  onEnd({ params: [, channel = ''] }: Line): void {
    const key = this.rules.fold(channel);
    this.count(key, -1);
    const inquiry = this.inquiries.get(key);
    if (!inquiry) return;
    inquiry.latest = inquiry.arriving;
    inquiry.arriving = new Map();
    inquiry.onReply?.();
  }

  close(): void {
    this.closed = true;
    for (const inquiry of this.inquiries.values()) inquiry.onReply?.();
  }

  private async request(channel: string, key: string): Promise<Members> {
    const inquiry: Inquiry = { arriving: new Map(), latest: undefined };
    const beforeWrite = (): void => {
      this.inquiries.set(key, inquiry);
      this.count(key, 1);
    };
    await this.commands.run({ line: `WHO ${channel}`, verb: 'WHO', target: channel, beforeWrite }, 'query');

    while (this.unanswered.has(key) && !this.closed) {
      const reply = new AbortController();
      inquiry.onReply = () => reply.abort();
      await pause(inquiry.latest ? DOUBT_MS : TRAILING_MS, reply.signal);
      if (reply.signal.aborted) continue;
      if (!inquiry.latest) throw new GatewayError('timeout', 'The server did not answer WHO.');
      // The earlier reply was lost, not late.
      this.unanswered.delete(key);
    }
    if (this.closed || !inquiry.latest) throw notConnected();
    return inquiry.latest;
  }

  private count(key: string, change: number): void {
    const count = (this.unanswered.get(key) ?? 0) + change;
    if (count > 0) this.unanswered.set(key, count);
    else this.unanswered.delete(key);
  }
}
