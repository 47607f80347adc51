import { randomBytes } from 'node:crypto';
import type { Connector, Logger, OutgoingMessage } from '../shared/connector.js';
import { withDeadline } from '../shared/deadline.js';
import { describeError, GatewayError, toGatewayError } from '../shared/errors.js';
import type { ConnectionConfig } from './config/connections.js';
import type { JoinTarget } from './config/schema.js';
import type { Host } from './host.js';

/** How modules have changed the config's list of channels. */
export interface RuntimeChannels {
  joined: JoinTarget[];
  parted: string[];
}

interface Owner {
  readonly config: ConnectionConfig;
  readonly connector: Connector;
  readonly log: Logger;
  readonly fence: () => void;
  channelsChanged(): void;
}

/** The outbox opens only after the post-connect steps, so none may hold it up for ever. */
const STEP_MS = 120_000;

function configuredChannels({ postConnect }: ConnectionConfig): JoinTarget[] {
  return postConnect.flatMap((step) => (step.action === 'join' ? step.join : []));
}

/** Knows which channels a connection should be in, and gets it into them after each connect. */
export class Channels {
  runtime: RuntimeChannels = { joined: [], parted: [] };
  /** Joins that are under way. A part takes them out, so that they are not remembered when they end. */
  private readonly joining = new Set<JoinTarget>();

  constructor(
    private readonly host: Host,
    private readonly owner: Owner,
  ) {}

  /** A step that fails is reported, and the rest still run. */
  async runPostConnect(isCurrent: () => boolean): Promise<void> {
    for (const step of this.owner.config.postConnect) {
      if (!isCurrent()) return;
      if (step.action === 'join')
        await this.enterAll(step.join.filter(({ channel }) => this.isAsConfigured(channel)));
      else if (step.msg.msg)
        await this.attempt('message', step.msg.channel, this.say(step.msg.channel, step.msg.msg));
    }
    if (isCurrent()) await this.enterAll(this.runtime.joined);
  }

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
    this.owner.channelsChanged();
    await this.leave(channel);
  }

  /** After a reload: joins what the file has gained, and leaves what it has lost. */
  async applyChange(previous: ConnectionConfig, online: boolean): Promise<void> {
    const before = configuredChannels(previous);
    const added = configuredChannels(this.owner.config).filter(
      ({ channel, key }) => !before.some((old) => this.same(old.channel, channel) && old.key === key),
    );
    const removed = before.filter(({ channel }) => !this.isConfigured(channel));
    for (const { channel } of [...added, ...removed]) this.forget(channel);
    if (!online) return;
    await Promise.all([
      this.enterAll(added),
      ...removed.map(({ channel }) => this.attempt('leave', channel, this.leave(channel))),
    ]);
  }

  /** Never throws, since the probes and metrics of all connections depend on it. */
  current(): string[] {
    try {
      return (this.owner.connector.listChannels?.() ?? []).map(({ channel }) => channel);
    } catch (error) {
      this.host.metrics.errors.inc({ type: 'internal', operation: 'list-channels' });
      this.owner.log.debug(`The connector cannot list its channels: ${describeError(error)}`);
      return [];
    }
  }

  /** The names that are safe as metric labels. */
  labels(): string[] {
    const configured = new Set(
      configuredChannels(this.owner.config).map(({ channel }) => this.identify(channel)),
    );
    return this.current().map((channel) => (configured.has(this.identify(channel)) ? channel : 'other'));
  }

  private async enterAll(targets: JoinTarget[]): Promise<void> {
    await Promise.all(targets.map((target) => this.attempt('join', target.channel, this.enter(target))));
  }

  private async enter({ channel, key }: JoinTarget): Promise<void> {
    // Where there is no joining, as on Discord, a bot is in every channel that it can see.
    if (!this.owner.connector.join) return;
    await this.owner.connector.join(
      channel,
      key ?? this.keyIn(configuredChannels(this.owner.config), channel),
    );
    this.host.metrics.channels.inc({ action: 'join' });
  }

  private async leave(channel: string): Promise<void> {
    if (!this.owner.connector.part) return;
    await this.owner.connector.part(channel);
    this.host.metrics.channels.inc({ action: 'part' });
  }

  /** Bypasses the outbox, which opens only after these steps. */
  private async say(channel: string, text: string): Promise<void> {
    const { connector, fence } = this.owner;
    const fixed = { kind: 'message', toUser: false, format: 'plain', replyTo: undefined } as const;
    const message: OutgoingMessage = { ...fixed, channel, text, mentions: [] };
    for (const [index, part] of (connector.render?.(message) ?? [text]).entries()) {
      const nonce = randomBytes(12).toString('hex');
      await connector.send({ message, text: part, index, nonce, assertWanted: fence });
    }
  }

  private async attempt(verb: string, channel: string, work: Promise<void>): Promise<void> {
    try {
      await withDeadline(work, STEP_MS, () => new GatewayError('timeout', 'There is no answer yet.'));
    } catch (error) {
      this.host.metrics.errors.inc({ type: toGatewayError(error).code, operation: 'post-connect' });
      this.owner.log.warn(`Could not ${verb} ${channel}: ${describeError(error)}`);
    }
  }

  private remember(target: JoinTarget): void {
    this.forget(target.channel);
    this.runtime.joined.push(target);
    this.owner.channelsChanged();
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
    return configuredChannels(this.owner.config).some((each) => this.same(each.channel, channel));
  }

  private isAsConfigured(channel: string): boolean {
    const changed = [...this.runtime.parted, ...this.runtime.joined.map((each) => each.channel)];
    return !changed.some((each) => this.same(each, channel));
  }

  private same(a: string, b: string): boolean {
    return this.identify(a) === this.identify(b);
  }

  private identify(channel: string): string {
    return this.owner.connector.channelKey?.(channel) ?? channel;
  }
}
