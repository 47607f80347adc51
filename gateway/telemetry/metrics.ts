import { Counts, type Tally } from './counts.js';
import { Durations, DurationsByAction } from './durations.js';
import type { GaugeSource } from './exposition.js';

export class Metrics {
  private readonly counters: Counts[] = [];

  private readonly messages = this.counter(
    'messages_total',
    'Chat messages',
    'platform',
    'direction',
    'result',
  );
  private readonly publishes = this.counter('nats_publish_total', 'Messages published on NATS', 'type');
  readonly subscriptions = this.counter('nats_subscribe_total', 'Subscriptions made on NATS', 'subject');
  readonly connections = this.counter('connections_total', 'Attempts to connect to a chat network', 'result');
  readonly channels = this.counter('channels_total', 'Channels joined and left', 'action');
  readonly errors = this.counter('errors_total', 'Errors, by code', 'type', 'operation');
  readonly drops = this.counter('messages_dropped_total', 'Input that was thrown away', 'reason');
  readonly gaps = this.counter('chat_gaps_total', 'Gaps in incoming chat', 'platform', 'instance', 'reason');
  readonly late = this.counter('late_messages_total', 'Messages that were caught up', 'platform', 'instance');
  readonly processing = new Durations('message_processing_seconds', 'From a send arriving to its outcome');
  readonly queries = new DurationsByAction('query_seconds', 'From a control request arriving to its answer');

  constructor(private readonly source: GaugeSource) {}

  messageTally(platform: string, direction: 'incoming' | 'outgoing', result: string): Tally {
    return this.messages.tally({ platform, direction, result });
  }

  publishTally(type: string): Tally {
    return this.publishes.tally({ type });
  }

  /** The same with one more sample: the messages passed on either way, under the name that eevee's monitor reads. */
  async textForMonitor(): Promise<string> {
    const text = await this.text();
    const passedOn = this.messages.tallies.filter(({ labels }) => labels.result === 'success');
    const count = passedOn.reduce((sum, tally) => sum + tally.count, 0);
    return text.replace(/^# TYPE messages_total .*\n/m, `$&messages_total{result="processed"} ${count}\n`);
  }

  async text(): Promise<string> {
    const { toText } = await import('./exposition.js');
    return toText(this.counters, [this.processing, this.queries], this.source);
  }

  private counter(name: string, help: string, ...labelNames: string[]): Counts {
    const counts = new Counts(name, help, ...labelNames);
    this.counters.push(counts);
    return counts;
  }
}
