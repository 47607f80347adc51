import {
  type APIGuildMember,
  GatewayDispatchEvents as Dispatch,
  type GatewayDispatchPayload,
  type GatewayGuildMembersChunkDispatchData,
  GatewayOpcodes,
  type GatewaySendPayload,
} from 'discord-api-types/v10';
import { GatewayError } from '../../../shared/errors.js';
import { notConnected, rateLimited } from '../session/failures.js';

export type Chunk = Partial<GatewayGuildMembersChunkDispatchData>;

interface Pending {
  /** Restarted by each chunk, so that a long list may take as long as it needs. */
  silence: NodeJS.Timeout;
  resolve(members: APIGuildMember[]): void;
  reject(error: unknown): void;
}

/** Discord closes a socket at 120 sends a minute, and heartbeats need some of them. */
const SENDS_PER_MINUTE = 100;
const IDS_PER_REQUEST = 100;
export const MOST_LOOK_UPS = SENDS_PER_MINUTE * IDS_PER_REQUEST;
const WHOLE_LIST_SILENCE_MS = 15_000;
const LOOK_UP_SILENCE_MS = 4000;

/**
 * Asks for members over the gateway socket, where the answer arrives in order with the events. A request that
 * would be one too many is rejected as `rate_limited`.
 */
export class MemberRequests {
  private readonly pending = new Map<string, Pending>();
  private sentAt: number[] = [];
  private lastNonce = 0;

  constructor(private readonly send: (payload: GatewaySendPayload) => Promise<void>) {}

  /** Those of `ids` who are members now. */
  async lookUp(guildId: string, ids: readonly string[]): Promise<APIGuildMember[]> {
    const batches = Array.from({ length: Math.ceil(ids.length / IDS_PER_REQUEST) }, (_, index) =>
      ids.slice(index * IDS_PER_REQUEST, (index + 1) * IDS_PER_REQUEST),
    );
    this.spend(batches.length);
    const asked = batches.map((batch) => this.request(guildId, { user_ids: batch }, this.newNonce()));
    return (await Promise.all(asked)).flat();
  }

  /** Resolves when the last chunk has come. The caller reads the chunks as events, and knows them by `nonce`. */
  async requestAll(guildId: string, nonce: string): Promise<void> {
    this.spend(1);
    await this.request(guildId, { query: '', limit: 0 }, nonce);
  }

  newNonce(): string {
    return String(++this.lastNonce);
  }

  apply({ t: type, d: data }: GatewayDispatchPayload): void {
    if (type === Dispatch.RateLimited) {
      this.pending.get(data.meta.nonce ?? '')?.reject(rateLimited(data.retry_after * 1000));
    } else if (type === Dispatch.GuildMembersChunk) {
      const { nonce = '', members = [] } = data as Chunk;
      const request = this.pending.get(nonce);
      if (data.chunk_index === data.chunk_count - 1) request?.resolve(members);
      else request?.silence.refresh();
    }
  }

  abandon(): void {
    for (const request of this.pending.values()) request.reject(notConnected());
  }

  private spend(sends: number): void {
    const now = Date.now();
    this.sentAt = this.sentAt.filter((time) => now - time < 60_000);
    const excess = this.sentAt.length + sends - SENDS_PER_MINUTE;
    if (excess > 0) throw rateLimited((this.sentAt[excess - 1] ?? now) + 60_000 - now);
    this.sentAt.push(...Array<number>(sends).fill(now));
  }

  private request(
    guildId: string,
    selection: { user_ids: string[] } | { query: ''; limit: 0 },
    nonce: string,
  ): Promise<APIGuildMember[]> {
    return new Promise<APIGuildMember[]>((resolve, reject) => {
      const silence = setTimeout(
        () => reject(new GatewayError('timeout', "Discord did not send the server's members in time")),
        'user_ids' in selection ? LOOK_UP_SILENCE_MS : WHOLE_LIST_SILENCE_MS,
      );
      this.pending.set(nonce, { silence, resolve, reject });
      const request = { guild_id: guildId, nonce, ...selection };
      this.send({ op: GatewayOpcodes.RequestGuildMembers, d: request }).catch(reject);
    }).finally(() => {
      clearTimeout(this.pending.get(nonce)?.silence);
      this.pending.delete(nonce);
    });
  }
}
