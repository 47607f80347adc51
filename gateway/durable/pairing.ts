import { QUEUE_LIMITS } from '../bus/limits.js';
import type { Receipts } from '../outgoing/receipts.js';
import type { Send } from '../outgoing/send.js';
import { Copies, Copy } from './copies.js';

/** A send that the stream does not have this long after we heard it was missed. */
const STORING_MS = 1000;
/** After this long, the same words in the stream are another message. */
const NEVER_STORED_MS = 5000;

export interface Pair {
  /** The heard copy if there is one, since only that has the reply subject of a NATS request. */
  send: Send;
  isHeard?: boolean;
  /** It was given out before, as one that the stream had missed. */
  late?: Copy;
  /** What was heard before it, and is not in the stream before it. */
  missed?: Copy[];
}

/**
 * Modules publish without waiting for JetStream, and a stream stores nothing while it elects a leader. So each send
 * is also heard on core NATS. This pairs its two copies, whichever comes first, and finds those that the stream missed.
 */
export class Pairing {
  /** Heard, and not yet seen in the stream. */
  readonly heard = new Copies();
  private readonly readFirst = new Copies();
  private readonly missed = new Copies();

  constructor(
    private readonly receipts: Pick<Receipts, 'answerAlso'>,
    private readonly onNeverStored: (count: number) => void,
  ) {}

  /** Returns the oldest copies, if there is no longer room for them. */
  hear(send: Send, now: number): Copy[] | undefined {
    const { heard } = this;
    const read = this.readFirst.take(send);
    if (read) this.receipts.answerAlso(read.send, send.natsReply);
    else heard.add(new Copy(send, now));
    return this.isOverfull() ? heard.takeWhile(this.isOverfull) : undefined;
  }

  /** For a send from the stream. `isFresh` says that its heard copy may still be on its way. */
  read(send: Send, isFresh: boolean): Pair {
    const copy = this.heard.find(send);
    if (copy) {
      const missed = this.heard.oldest === copy ? undefined : this.takeMissed((earlier) => earlier !== copy);
      this.heard.remove(copy);
      return { send: copy.send, isHeard: true, missed };
    }
    const late = this.missed.take(send);
    if (late) return { send: late.send, late };
    if (isFresh) this.readFirst.add(new Copy(send, performance.now()));
    return { send };
  }

  /** Call it once all that the stream held at `askedAt` has been read. Returns what it missed. */
  readToEnd(askedAt: number): Copy[] {
    this.forgetMissed(askedAt - NEVER_STORED_MS);
    return this.takeMissed(({ at }) => at < askedAt - STORING_MS);
  }

  /** Call it for each answer from NATS: what was on its way to us well before has come. */
  answered(askedAt: number): void {
    this.readFirst.takeWhile(({ at }) => at < askedAt - STORING_MS);
  }

  /** While we were away from NATS, the same words may have been published again, unheard. */
  forgetPairsBefore(time: number): void {
    this.readFirst.takeWhile(({ at }) => at < time);
    this.forgetMissed(time);
  }

  /** For a copy that the stream was right to leave out. */
  excuse(copy: Copy): void {
    this.missed.remove(copy);
  }

  private readonly isOverfull = (): boolean =>
    this.heard.size > QUEUE_LIMITS.messages || this.heard.bytes > QUEUE_LIMITS.bytes;

  private forgetMissed(before: number): void {
    const { length } = this.missed.takeWhile(({ at }) => at < before);
    if (length > 0) this.onNeverStored(length);
  }

  private takeMissed(isMissed: (copy: Copy) => boolean): Copy[] {
    const copies = this.heard.takeWhile(isMissed);
    for (const copy of copies) {
      copy.at = performance.now();
      this.missed.add(copy);
    }
    return copies;
  }
}
