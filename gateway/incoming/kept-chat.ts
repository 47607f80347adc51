import type { IncomingEvent, IncomingMessage } from '../../shared/connector.js';
import { Held } from '../bus/held.js';
import { QUEUE_LIMITS } from '../bus/limits.js';

type Heard = { message: IncomingMessage } | { event: IncomingEvent };

/** What is heard while it is in doubt whether we hold the connection. It is kept as JSON, whose size is known. */
export class KeptChat {
  private readonly held: Held<{ data: Buffer; at: number }>;
  /** When the oldest and the newest of what had to be dropped were heard. */
  private dropped: { from: number; to: number } | undefined;

  constructor(onDrop: () => void) {
    this.held = new Held(QUEUE_LIMITS, ({ at }) => {
      this.dropped = {
        from: Math.min(this.dropped?.from ?? at, at),
        to: Math.max(this.dropped?.to ?? at, at),
      };
      onDrop();
    });
  }

  get isEmpty(): boolean {
    return this.held.length === 0;
  }

  add(heard: Heard): void {
    const { time } = 'message' in heard ? heard.message : heard.event;
    const at = Date.parse(time ?? '') || Date.now();
    this.held.add({ data: Buffer.from(JSON.stringify(heard)), at }, performance.now());
  }

  takeAll(): { heard: Heard[]; dropped: { from: number; to: number } | undefined } {
    this.held.expire(performance.now());
    const { dropped } = this;
    this.dropped = undefined;
    return { heard: this.held.takeAll().map(({ data }) => JSON.parse(data.toString()) as Heard), dropped };
  }
}
