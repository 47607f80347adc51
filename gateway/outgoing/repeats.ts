import { GatewayError } from '../../shared/errors.js';
import type { Receipts } from './receipts.js';
import type { Outcome, Send } from './send.js';

/** The same as a stream's default. */
export const REPEAT_WINDOW_MS = 2 * 60_000;
const MOST_IDS = 10_000;
const MOST_WAITING = 100;
const ELSEWHERE = 'The message repeats one with the same Nats-Msg-Id, which an earlier gateway dealt with.';

/** The first send with some id. */
interface First {
  at: number;
  from: 'memory' | 'stream' | 'elsewhere';
  outcome?: Outcome;
  waiting: Send[];
}

/** Lets one send through for each `Nats-Msg-Id`. A repeat gets the same receipt, unless the first surely failed. */
export class Repeats {
  private readonly firsts = new Map<string, First>();

  constructor(private readonly receipts: Pick<Receipts, 'answerAlso'>) {}

  /** Returns false for a repeat, which has then been taken care of. */
  admit(send: Send): boolean {
    const first = this.find(send.id);
    if (first) this.answer(send, first);
    else this.watch(send, 'memory');
    return !first;
  }

  /** The stream drops repeats itself, and may offer one send twice. So this can only repeat one that it missed. */
  admitStored(send: Send): boolean {
    if (this.find(send.id)?.from === 'memory') return this.admit(send);
    this.watch(send, 'stream');
    return true;
  }

  knows(send: Send): boolean {
    return this.find(send.id) !== undefined;
  }

  /** For a stored send that was another process's to deal with. */
  noteElsewhere(id: string | undefined): void {
    if (id !== undefined) this.add(id, 'elsewhere').outcome = new GatewayError('outcome_unknown', ELSEWHERE);
  }

  private find(id: string | undefined): First | undefined {
    const first = id === undefined ? undefined : this.firsts.get(id);
    return first && performance.now() - first.at < REPEAT_WINDOW_MS ? first : undefined;
  }

  private add(id: string, from: First['from']): First {
    const first = { at: performance.now(), from, waiting: [] };
    this.firsts.delete(id);
    this.firsts.set(id, first);
    for (const [oldest, { at }] of this.firsts) {
      if (this.firsts.size <= MOST_IDS && first.at - at < REPEAT_WINDOW_MS) break;
      this.firsts.delete(oldest);
    }
    return first;
  }

  private watch(send: Send, from: First['from']): void {
    const { id, afterReceipt } = send;
    if (id === undefined) return;
    const first = this.add(id, from);
    send.afterReceipt = (outcome) => {
      first.outcome = outcome;
      for (const repeat of first.waiting.splice(0)) this.answer(repeat, first);
      if (outcome instanceof GatewayError && outcome.code !== 'outcome_unknown') this.firsts.delete(id);
      return afterReceipt?.(outcome);
    };
  }

  private answer(repeat: Send, { outcome, waiting }: First): void {
    repeat.takePayload();
    repeat.outcome = outcome;
    if (outcome) {
      for (const subject of new Set([repeat.replyChannel, repeat.natsReply]))
        this.receipts.answerAlso(repeat, subject);
    } else if (waiting.length < MOST_WAITING) waiting.push(repeat);
  }
}
