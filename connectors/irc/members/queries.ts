import type { Line } from 'irc-framework';
import type { Member } from '../../../shared/connector.js';
import { pause } from '../../../shared/deadline.js';
import { GatewayError, hasCode } from '../../../shared/errors.js';
import { FreshRequests } from '../../../shared/fresh-requests.js';
import { type Commands, notConnected } from '../session/commands.js';
import type { ServerRules } from '../session/server-rules.js';

/** By folded nick. */
export type Members = Map<string, Member>;

interface Inquiry {
  arriving: Members;
  answer: Members | undefined;
  /** Aborted by the end of a reply, or of the connection. */
  ended: AbortController;
}

/** How long a reply may trail the PONG, as it does through a bouncer. */
const TRAILING_MS = 2500;

/** Asks the server who is in a channel. A WHO reply names the channel, but not the request that it answers. */
export class Who {
  private readonly requests = new FreshRequests<Members>();
  private readonly inquiries = new Map<string, Inquiry>();
  /** Channels for which the reply to an earlier request may still come. */
  private readonly owed = new Set<string>();
  private markers = 0;
  private closed = false;

  constructor(
    private readonly rules: ServerRules,
    private readonly commands: Commands,
  ) {}

  ask(channel: string): Promise<Members> {
    const key = this.rules.fold(channel);
    return this.requests.get(key, async () => {
      if (this.owed.has(key)) await this.outwaitEarlierReplies(channel.charAt(0));
      this.owed.add(key);
      const members = await this.request(channel);
      this.owed.delete(key);
      return members;
    });
  }

  onMember({ params: [, channel = '', ident, hostname, , nick, flags] }: Line): void {
    const inquiry = this.inquiries.get(channel) ?? this.inquiries.get(this.rules.fold(channel));
    if (!inquiry || !ident || !hostname || !nick || flags === undefined) return;
    inquiry.arriving.set(this.rules.fold(nick), { nick, ident, hostname, modes: this.rules.modesOf(flags) });
  }

  onEnd({ params: [, channel = ''] }: Line): void {
    const inquiry = this.inquiries.get(this.rules.fold(channel));
    if (!inquiry) return;
    inquiry.answer = inquiry.arriving;
    inquiry.arriving = new Map();
    inquiry.ended.abort();
  }

  close(): void {
    this.closed = true;
    for (const { ended } of this.inquiries.values()) ended.abort();
  }

  /** Replies keep their order. So after the one about a made-up channel, an earlier one has come or never will. */
  private async outwaitEarlierReplies(channelType: string): Promise<void> {
    try {
      await this.request(`${channelType}chat-gateway-${++this.markers}`);
    } catch (error) {
      // "No such channel" is a reply too.
      if (!hasCode(error, 'not_found')) throw error;
    }
  }

  private async request(channel: string): Promise<Members> {
    const key = this.rules.fold(channel);
    const inquiry: Inquiry = { arriving: new Map(), answer: undefined, ended: new AbortController() };
    const beforeWrite = (): void => void this.inquiries.set(key, inquiry);
    try {
      await this.commands.run({ line: `WHO ${channel}`, verb: 'WHO', target: channel, beforeWrite }, 'query');
      if (!inquiry.answer) await pause(TRAILING_MS, inquiry.ended.signal);
    } finally {
      this.inquiries.delete(key);
    }
    if (inquiry.answer) return inquiry.answer;
    throw this.closed ? notConnected() : new GatewayError('timeout', 'The server did not answer WHO.');
  }
}
