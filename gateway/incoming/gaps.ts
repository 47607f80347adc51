import { gapSubject } from '../../shared/subjects.js';
import type { Gap } from '../../shared/wire.js';
import type { Current } from '../connection/current.js';
import type { Services } from '../services.js';
import type { Lost } from './handover.js';

const LOOK_AGAIN_MS = 250;

/** Reports gaps. While NATS is away they wait here, merged, as the bus would drop them after five minutes. */
export class Gaps {
  private readonly waiting = new Map<string, Lost>();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly services: Pick<Services, 'bus' | 'metrics'>,
    private readonly current: Current,
  ) {}

  add(lost: Lost): void {
    const key = `${lost.reason} ${lost.channel ?? ''}`;
    const { from, to } = this.waiting.get(key) ?? lost;
    this.waiting.set(key, { ...lost, from: Math.min(from, lost.from), to: Math.max(to, lost.to) });
    const flushIfHeard = (): void => (this.services.bus.isHolding ? undefined : this.flush());
    this.timer ??= setInterval(flushIfHeard, LOOK_AGAIN_MS).unref();
    flushIfHeard();
  }

  /** Hands all that waits to the bus. */
  flush(): void {
    clearInterval(this.timer);
    this.timer = undefined;
    for (const lost of this.waiting.values()) this.report(lost);
    this.waiting.clear();
  }

  private report({ channel, from, to, reason }: Lost): void {
    const { platform, network, name: instance } = this.current.config;
    const gap: Gap = {
      kind: 'gap',
      platform,
      network,
      instance,
      channel,
      from: new Date(from).toISOString(),
      to: new Date(to).toISOString(),
      reason,
      timestamp: new Date().toISOString(),
    };
    this.services.metrics.gaps.inc({ platform, instance, reason });
    this.current.log.warn(`Chat from ${gap.from} to ${gap.to} may be missing`, { channel, reason });
    this.services.bus.report('event', gapSubject(gap), gap);
  }
}
