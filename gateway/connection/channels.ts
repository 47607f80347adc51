import { withDeadline } from '../../shared/deadline.js';
import { describeError, GatewayError, toGatewayError } from '../../shared/errors.js';
import type { ChannelInfo } from '../../shared/wire.js';
import { configuredChannels, type ConnectionConfig } from '../config/connections.js';
import type { JoinTarget } from '../config/schema.js';
import type { Metrics } from '../telemetry/metrics.js';
import type { Current } from './current.js';

/** How modules have changed the config's list of channels. */
interface RuntimeChannels {
  joined: JoinTarget[];
  parted: string[];
}

/** Sends wait for the post-connect steps, so none may last for ever. */
const STEP_MS = 120_000;

/** Knows which channels a connection should be in, and which it is in. */
export class Channels {
  runtime: RuntimeChannels = { joined: [], parted: [] };
  /** Joins that are under way. A part takes them out, so that they are not remembered when they end. */
  private readonly joining = new Set<JoinTarget>();

  constructor(
    private readonly metrics: Metrics,
    private readonly current: Current,
    private readonly onRuntimeChange: () => void,
  ) {}

  async join({ channel, key }: JoinTarget): Promise<void> {
    const target = { channel, key: key ?? this.keyIn(this.runtime.joined, channel) };
    this.joining.add(target);
    try {
      await this.enter(target);
    } catch (error) {
      if (this.joining.delete(target) && toGatewayError(error).retryable) this.remember(target);
      throw error;
    }
    if (this.joining.delete(target)) this.remember(target);
  }

  async part(channel: string): Promise<void> {
    for (const target of this.joining) if (this.same(target.channel, channel)) this.joining.delete(target);
    this.forget(channel);
    if (this.isConfigured(channel)) this.runtime.parted.push(channel);
    this.onRuntimeChange();
    await this.leave(channel);
  }

  /** After a reload: joins what the file has gained, and leaves what it has lost. */
  async applyChange(previous: ConnectionConfig, online: boolean): Promise<void> {
    const before = configuredChannels(previous);
    const added = configuredChannels(this.current.config).filter(
      ({ channel, key }) => !before.some((old) => this.same(old.channel, channel) && old.key === key),
    );
    const removed = before.filter(({ channel }) => !this.isConfigured(channel));
    for (const { channel } of [...added, ...removed]) this.forget(channel);
    if (!online) return;
    await Promise.all([
      ...added.map((target) => this.tryJoin(target)),
      ...removed.map(({ channel }) => this.attempt('leave', channel, this.leave(channel))),
    ]);
  }

  /** Joins a channel that is already wanted. A failure is reported, not thrown. */
  tryJoin(target: JoinTarget): Promise<void> {
    return this.attempt('join', target.channel, this.enter(target));
  }

  /** Reports work that fails or takes too long, and never rejects. */
  async attempt(verb: string, channel: string, work: Promise<void>): Promise<void> {
    try {
      await withDeadline(work, STEP_MS, () => new GatewayError('timeout', 'There is no answer yet.'));
    } catch (error) {
      this.metrics.errors.inc({ type: toGatewayError(error).code, operation: 'post-connect' });
      this.current.log.warn(`Could not ${verb} ${channel}: ${describeError(error)}`);
    }
  }

  joined(): string[] {
    return (this.listed() ?? []).map(({ channel }) => channel);
  }

  /** The wanted channels that we are not in. None, where the connector cannot tell. */
  missing(): string[] {
    const listed = this.listed();
    if (!listed) return [];
    const present = new Set(listed.map(({ channel }) => this.identify(channel)));
    return [...new Set(this.wanted())].filter((channel) => !present.has(this.identify(channel)));
  }

  /** The names that are safe as metric labels. */
  labels(): string[] {
    const configured = new Set(
      configuredChannels(this.current.config).map(({ channel }) => this.identify(channel)),
    );
    return this.joined().map((channel) => (configured.has(this.identify(channel)) ? channel : 'other'));
  }

  isIn(channel: string): boolean {
    return this.joined().some((each) => this.same(each, channel));
  }

  isWanted(channel: string): boolean {
    return this.wanted().some((each) => this.same(each, channel));
  }

  /** Whether no module has joined or left it. */
  isAsConfigured(channel: string): boolean {
    const changed = [...this.runtime.parted, ...this.runtime.joined.map((each) => each.channel)];
    return !changed.some((each) => this.same(each, channel));
  }

  same(a: string, b: string): boolean {
    return this.identify(a) === this.identify(b);
  }

  wanted(): string[] {
    const configured = configuredChannels(this.current.config).filter(({ channel }) =>
      this.isAsConfigured(channel),
    );
    return [...configured, ...this.runtime.joined].map(({ channel }) => channel);
  }

  /** Never throws, since the probes and metrics of all connections depend on it. */
  private listed(): ChannelInfo[] | undefined {
    try {
      return this.current.connector.listChannels?.();
    } catch (error) {
      this.metrics.errors.inc({ type: 'internal', operation: 'list-channels' });
      this.current.log.debug(`The connector cannot list its channels: ${describeError(error)}`);
      return undefined;
    }
  }

  private async enter({ channel, key }: JoinTarget): Promise<void> {
    const { connector, config } = this.current;
    // Where there is no joining, as on Discord, a bot is in every channel that it can see.
    if (!connector.join) return;
    await connector.join(channel, key ?? this.keyIn(configuredChannels(config), channel));
    this.metrics.channels.inc({ action: 'join' });
  }

  private async leave(channel: string): Promise<void> {
    if (!this.current.connector.part) return;
    await this.current.connector.part(channel);
    this.metrics.channels.inc({ action: 'part' });
  }

  private remember(target: JoinTarget): void {
    this.forget(target.channel);
    this.runtime.joined.push(target);
    this.onRuntimeChange();
  }

  private keyIn(targets: JoinTarget[], channel: string): string | undefined {
    return targets.find((each) => this.same(each.channel, channel))?.key;
  }

  private forget(channel: string): void {
    this.runtime = {
      joined: this.runtime.joined.filter((each) => !this.same(each.channel, channel)),
      parted: this.runtime.parted.filter((each) => !this.same(each, channel)),
    };
  }

  private isConfigured(channel: string): boolean {
    return configuredChannels(this.current.config).some((each) => this.same(each.channel, channel));
  }

  private identify(channel: string): string {
    return this.current.connector.channelKey?.(channel) ?? channel;
  }
}
