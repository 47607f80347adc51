// Loaded at the first read of the metrics, so that a gateway does not wait for prom-client to start.
import { Counter, Gauge, type Metric, Registry } from 'prom-client';
import type { Counts } from './counts.js';
import type { Durations, DurationsByAction } from './durations.js';

/** What one connection contributes to the gauges when they are read. */
export interface ConnectionGauges {
  platform: string;
  instance: string;
  connected: boolean;
  queued: number;
  /** Channels from the config by name, and any others as `other`: strangers can make up channel names. */
  channels: string[];
}

export interface GaugeSource {
  moduleName(): string;
  connections(): ConnectionGauges[];
  held(): number;
}

/** The metrics as they are now, in Prometheus's text format. */
export function toText(
  counts: Counts[],
  histograms: (Durations | DurationsByAction)[],
  source: GaugeSource,
): Promise<string> {
  const registry = new Registry();
  registry.setDefaultLabels({ module: source.moduleName() });
  for (const { name, help, labelNames, tallies } of counts) {
    const counter = new Counter({ name, help, labelNames, registers: [registry] });
    for (const { labels, count } of tallies) counter.inc(labels, count);
  }
  for (const histogram of histograms) registry.registerMetric(histogram as unknown as Metric);
  addGauges(registry, source);
  return registry.metrics();
}

function addGauges(registry: Registry, source: GaugeSource): void {
  const gauge = (name: string, help: string, ...labelNames: string[]): Gauge =>
    new Gauge({ name, help, labelNames, registers: [registry] });
  const connections = source.connections();
  gauge('active_connections', 'Connections that are up').set(
    connections.filter(({ connected }) => connected).length,
  );
  const up = gauge('connection_up', 'Whether a connection is up', 'platform', 'instance');
  const depth = gauge('outbox_depth', 'Messages waiting to be sent', 'platform', 'instance');
  gauge('held_messages', 'Chat waiting for NATS to return').set(source.held());
  const activeChannels = gauge('active_channels', 'Channels that we are in', 'channel');
  for (const { platform, instance, connected, queued, channels } of connections) {
    up.set({ platform, instance }, Number(connected));
    depth.set({ platform, instance }, queued);
    for (const channel of channels) activeChannels.inc({ channel });
  }
  gauge('uptime_seconds', 'Age of the process').set(process.uptime());
  const memory = gauge('memory_usage_bytes', 'Memory of the process', 'type');
  const { rss, heapUsed, heapTotal, external } = process.memoryUsage();
  for (const [type, bytes] of Object.entries({ rss, heap_used: heapUsed, heap_total: heapTotal, external }))
    memory.set({ type }, bytes);
}
