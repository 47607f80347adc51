import { LRUCache } from 'lru-cache';
import type { GatewayError } from '../../../shared/errors.js';
import { Queue } from '../../../shared/queue.js';
import { rateLimited, type Refusal } from './failures.js';
import type { TooManyRequests } from './rest-client.js';

/** How much of the global limit each kind of request may fill. Discord does not count interactions. */
const SHARES = { interaction: Infinity, query: 1, chat: 0.8, background: 0.5 };

export type Priority = keyof typeof SHARES;

/** What a route has answered since it last worked. */
interface Trouble {
  inARow: number;
  /** No request goes out before this time. */
  heldUntil: number;
  /** What requests fail with meanwhile. Without it, they are rate-limited. */
  refusal?: Refusal;
}

/** A little over Discord's second, since requests do not all take equally long to get there. */
const GLOBAL_WINDOW_MS = 1050;
const EVERY_ROUTE = '*';
const REMEMBERED_ROUTES = 5000;
const FIRST_BACK_OFF_MS = 1000;
const LONGEST_BACK_OFF_MS = 300_000;
const REFUSALS_BEFORE_REST = 10;
const REST_MS = 5000;
/** Discord bans an address that collects 10,000 refusals in ten minutes. Other bots may share the address. */
const BAN_WINDOW_MS = 600_000;
const REFUSALS_BEFORE_CAUTION = 1000;
const REFUSALS_BEFORE_STOP = 2500;

/** Decides whether a request may go out now: the global limit, 429s, and one budget of refusals for all routes. */
export class Pacing {
  /** When each request of the last second went out, oldest first. Those before `firstRecent` are older. */
  private sent: number[] = [];
  private firstRecent = 0;
  private readonly refused = new Queue<number>();
  private readonly troubles = new LRUCache<string, Trouble>({
    maxSize: REMEMBERED_ROUTES,
    sizeCalculation: () => 1,
  });

  constructor(private readonly requestsPerSecond: number) {}

  /** Counts a request, or throws why it may not go out. */
  admit(method: string, route: string, priority: Priority): void {
    if (this.troubles.size > 0 || this.refused.length > 0) this.checkTroubles(method, route, priority);
    if (priority === 'interaction') return;
    const now = performance.now();
    while ((this.sent[this.firstRecent] ?? now) < now - GLOBAL_WINDOW_MS) this.firstRecent++;
    if (this.firstRecent * 2 > this.sent.length) {
      this.sent = this.sent.slice(this.firstRecent);
      this.firstRecent = 0;
    }
    const allowed = Math.floor(this.requestsPerSecond * SHARES[priority]);
    if (this.sent.length - this.firstRecent >= allowed) {
      throw rateLimited((this.sent.at(-allowed) ?? now) + GLOBAL_WINDOW_MS - now);
    }
    this.sent.push(now);
  }

  /** For a request that was admitted, and then held back by the limit of its route. */
  takeBack(priority: Priority): void {
    if (priority !== 'interaction' && this.sent.length > this.firstRecent) this.sent.pop();
  }

  worked(method: string, route: string): void {
    if (this.troubles.size === 0) return;
    for (const key of [routeKey(method, route), EVERY_ROUTE]) {
      const trouble = this.troubles.peek(key);
      // A request that was already out proves nothing about a 429 that came since.
      if (trouble && (trouble.refusal || trouble.heldUntil <= Date.now())) this.troubles.delete(key);
    }
  }

  noteRefusal(method: string, route: string, refusal: Refusal): void {
    if (refusal.status !== 401 && refusal.status !== 403) return;
    this.refused.push(Date.now());
    if (refusal.isAboutContent) return;
    const key = routeKey(method, route);
    const inARow = (this.troubles.get(key)?.inARow ?? 0) + 1;
    // Only a post is refused for its channel alone. An edit or a deletion may be refused for one message.
    const rests = method === 'POST' && inARow >= REFUSALS_BEFORE_REST;
    this.troubles.set(key, { inARow, refusal, heldUntil: rests ? Date.now() + REST_MS : 0 });
  }

  noteTooMany(method: string, route: string, answer: TooManyRequests): GatewayError {
    const now = Date.now();
    if (!answer.isShared) this.refused.push(now);
    // Discord limits this route by the day, and a bot that has a session needs nothing from it.
    const key = answer.coversAll && route !== '/gateway/bot' ? EVERY_ROUTE : routeKey(method, route);
    const before = this.troubles.get(key) ?? { inARow: 0, heldUntil: 0 };
    // Requests that went out together are refused together, and count as one step of backing off.
    const inARow = before.heldUntil > now ? before.inARow : before.inARow + 1;
    const waitMs = answer.waitMs ?? Math.min(FIRST_BACK_OFF_MS * 2 ** (inARow - 1), LONGEST_BACK_OFF_MS);
    const heldUntil = Math.max(before.heldUntil, now + waitMs);
    this.troubles.set(key, { inARow, heldUntil });
    return rateLimited(heldUntil - now);
  }

  private checkTroubles(method: string, route: string, priority: Priority): void {
    const now = Date.now();
    while ((this.refused.first ?? now) < now - BAN_WINDOW_MS) this.refused.shift();
    const trouble = this.troubles.get(routeKey(method, route));
    if (trouble && trouble.heldUntil > now) throw trouble.refusal ?? rateLimited(trouble.heldUntil - now);
    const allHeldUntil = priority === 'interaction' ? 0 : (this.troubles.get(EVERY_ROUTE)?.heldUntil ?? 0);
    if (allHeldUntil > now) throw rateLimited(allHeldUntil - now);

    if (this.refused.length < (trouble ? REFUSALS_BEFORE_CAUTION : REFUSALS_BEFORE_STOP)) return;
    throw trouble?.refusal ?? rateLimited((this.refused.first ?? now) + BAN_WINDOW_MS - now);
  }
}

/** Discord limits a route by its first id: a channel, a server or a webhook. */
function routeKey(method: string, route: string): string {
  const [, resource, id, ...rest] = route.replace(/(?<=\/reactions)\/.*/, '').split('/');
  return [method, resource, id, ...rest.map((part) => (/^\d+$/.test(part) ? ':id' : part))].join(' ');
}
