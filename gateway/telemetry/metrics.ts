import { Counter, Gauge, Histogram, type Metric, Registry } from 'prom-client';
import { BUCKET_SECONDS, Durations } from './durations.js';

/** What one connection contributes to the gauges when they are read. */
export interface ConnectionGauges {
  platform: string;
  instance: string;
  connected: boolean;
  queued: number;
  /** Channels from the config by name, and any others as `other`: strangers can make up channel names. */
  channels: string[];
}

interface GaugeSource {
  moduleName(): string;
  connections(): ConnectionGauges[];
  held(): number;
}

/** A count on the per-message path: a plain number, folded into its counter only when that is read. */
export interface Tally {
  count: number;
}

export class Metrics {
  private readonly registry = new Registry();
  private readonly tallies = new Map<string, Tally & { counter: Counter; labels: Record<string, string> }>();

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
  readonly queries = this.histogram(
    'query_seconds',
    'From a control request arriving to its answer',
    'action',
  );

  private readonly active = this.gauge('active_connections', 'Connections that are up');
  private readonly up = this.gauge('connection_up', 'Whether a connection is up', 'platform', 'instance');
  private readonly depth = this.gauge('outbox_depth', 'Messages waiting to be sent', 'platform', 'instance');
  private readonly held = this.gauge('held_messages', 'Chat waiting for NATS to return');
  private readonly activeChannels = this.gauge('active_channels', 'Channels that we are in', 'channel');
  private readonly uptime = this.gauge('uptime_seconds', 'Age of the process');
  private readonly memory = this.gauge('memory_usage_bytes', 'Memory of the process', 'type');

  constructor(private readonly source: GaugeSource) {
    this.registry.registerMetric(this.processing as unknown as Metric);
  }

  messageTally(platform: string, direction: 'incoming' | 'outgoing', result: string): Tally {
    return this.tally(this.messages, { platform, direction, result });
  }

  publishTally(type: string): Tally {
    return this.tally(this.publishes, { type });
  }

  /** The same with one more sample: the messages passed on either way, under the name that eevee's monitor reads. */
  async textForMonitor(): Promise<string> {
    const text = await this.text();
    const { values } = await this.messages.get();
    const passedOn = values.filter(({ labels }) => labels.result === 'success');
    const count = passedOn.reduce((sum, { value }) => sum + value, 0);
    return text.replace(/^# TYPE messages_total .*\n/m, `$&messages_total{result="processed"} ${count}\n`);
  }

  text(): Promise<string> {
    for (const tally of this.tallies.values()) {
      tally.counter.inc(tally.labels, tally.count);
      tally.count = 0;
    }
    const connections = this.source.connections();
    for (const gauge of [this.up, this.depth, this.activeChannels]) gauge.reset();
    for (const { platform, instance, connected, queued, channels } of connections) {
      this.up.set({ platform, instance }, Number(connected));
      this.depth.set({ platform, instance }, queued);
      for (const channel of channels) this.activeChannels.inc({ channel });
    }
    this.active.set(connections.filter(({ connected }) => connected).length);
    this.held.set(this.source.held());
    this.uptime.set(process.uptime());
    const { rss, heapUsed, heapTotal, external } = process.memoryUsage();
    const memory = { rss, heap_used: heapUsed, heap_total: heapTotal, external };
    for (const [type, bytes] of Object.entries(memory)) this.memory.set({ type }, bytes);
    this.registry.setDefaultLabels({ module: this.source.moduleName() });
    return this.registry.metrics();
  }

  private tally(counter: Counter, labels: Record<string, string>): Tally {
    const key = JSON.stringify(labels);
    const tally = this.tallies.get(key) ?? { counter, labels, count: 0 };
    this.tallies.set(key, tally);
    return tally;
  }

  private counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ name, help, labelNames, registers: [this.registry] });
  }

  private gauge(name: string, help: string, ...labelNames: string[]): Gauge {
    return new Gauge({ name, help, labelNames, registers: [this.registry] });
  }

  private histogram(name: string, help: string, ...labelNames: string[]): Histogram {
    return new Histogram({ name, help, labelNames, buckets: BUCKET_SECONDS, registers: [this.registry] });
  }
}
