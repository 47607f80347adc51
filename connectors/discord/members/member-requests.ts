import {
  GatewayDispatchEvents as Dispatch,
  type GatewayDispatchPayload,
  type GatewayGuildMembersChunkDispatchData as Chunk,
  GatewayOpcodes,
  type GatewaySendPayload,
} from 'discord.js';
import { withDeadline } from '../../../shared/deadline.js';
import { GatewayError } from '../../../shared/errors.js';
import { notConnected } from '../session/failures.js';

interface Pending {
  onChunk(chunk: Chunk): void;
  resolve(): void;
  reject(error: unknown): void;
}

/** Discord closes a socket at 120 sends a minute, and heartbeats need some of them. */
const SENDS_PER_MINUTE = 100;
const WHOLE_LIST_TIMEOUT_MS = 30_000;
const LOOK_UP_TIMEOUT_MS = 4000;

/** Asks for members over the gateway socket, where the answer arrives in order with the events. */
export class MemberRequests {
  private readonly pending = new Map<string, Pending>();
  private sentAt: number[] = [];
  private lastNonce = 0;

  constructor(private readonly send: (payload: GatewaySendPayload) => Promise<void>) {}

  /** Asks for up to 100 members by id, or for all. Rejects with `rate_limited` when REST should be used. */
  async request(guildId: string, ids: string[] | 'all', onChunk: Pending['onChunk']): Promise<void> {
    const now = Date.now();
    this.sentAt = this.sentAt.filter((time) => now - time < 60_000);
    if (this.sentAt.length >= SENDS_PER_MINUTE) throw tooOften();
    this.sentAt.push(now);

    const nonce = String(++this.lastNonce);
    const selection = ids === 'all' ? { query: '', limit: 0 } : { user_ids: ids };
    const answered = new Promise<void>((resolve, reject) => {
      this.pending.set(nonce, { onChunk, resolve, reject });
      this.send({
        op: GatewayOpcodes.RequestGuildMembers,
        d: { guild_id: guildId, nonce, ...selection },
      }).catch(reject);
    });
    await withDeadline(
      answered,
      ids === 'all' ? WHOLE_LIST_TIMEOUT_MS : LOOK_UP_TIMEOUT_MS,
      () => new GatewayError('timeout', "Discord did not send the server's members in time"),
    ).finally(() => this.pending.delete(nonce));
  }

  apply({ t: type, d: data }: GatewayDispatchPayload): void {
    if (type === Dispatch.RateLimited) this.pending.get(data.meta.nonce ?? '')?.reject(tooOften());
    if (type !== Dispatch.GuildMembersChunk) return;
    const request = this.pending.get(data.nonce ?? '');
    try {
      request?.onChunk(data);
      if (data.chunk_index === data.chunk_count - 1) request?.resolve();
    } catch (cause) {
      request?.reject(
        new GatewayError('internal', 'Discord sent a member list that cannot be read', { cause }),
      );
    }
  }

  abandon(): void {
    for (const request of this.pending.values()) request.reject(notConnected());
  }
}

function tooOften(): GatewayError {
  return new GatewayError('rate_limited', 'Members were asked for too often');
}
