import type { Metrics } from '../telemetry/metrics.js';

/** The subjects that we choose. A reply subject is a module's choice, and one bad module must not make us unready. */
const OURS =
  /^(?:chat\.(?:message\.incoming|event\.\w+|delivery\.failed)\.|control\.connectors\.|help\.updateRequest$)/;
const INCOMING = /^chat\.(message|event)\.incoming\.([^.]+)/;

/** What NATS does not let us publish. It says so only afterwards, and never says that a permission has come back. */
export class Refusals {
  /** For each refused kind of subject, when we first tried it again. */
  private readonly triedAt = new Map<string, number>();

  constructor(private readonly metrics: Metrics) {}

  get problems(): string[] {
    return [...this.triedAt.keys()].map((kind) => `NATS refuses a publish to ${kind}`);
  }

  refused(subject: string): void {
    const kind = kindOf(subject);
    if (kind) this.triedAt.set(kind, Infinity);
    const [, type, platform = ''] = INCOMING.exec(subject) ?? [];
    if (type) this.metrics.drops.inc({ reason: 'forbidden' });
    if (type !== 'message') return;
    // It was counted as a success a moment ago. That can be taken back unless the metrics have been read since.
    const successes = this.metrics.messageTally(platform, 'incoming', 'success');
    if (successes.count > 0) successes.count--;
    this.metrics.messageTally(platform, 'incoming', 'error').count++;
  }

  published(subject: string): void {
    const kind = this.triedAt.size > 0 && kindOf(subject);
    if (kind && this.triedAt.get(kind) === Infinity) this.triedAt.set(kind, performance.now());
  }

  /** The server has answered a ping from this time, and so has refused all that it will of what came before. */
  confirmed(pingSentAt: number): void {
    for (const [kind, triedAt] of this.triedAt) if (triedAt <= pingSentAt) this.triedAt.delete(kind);
  }

  /** A new login may have other permissions. */
  clear(): void {
    this.triedAt.clear();
  }
}

function kindOf(subject: string): string | undefined {
  const head = OURS.exec(subject)?.[0];
  return head?.endsWith('.') ? `${head}>` : head;
}
