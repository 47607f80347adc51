import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'nats';
import { readBusAddress } from '../gateway/bus/address.js';
import { Gateway } from '../gateway/gateway.js';
import { readSettings } from '../gateway/config/settings.js';
import { ChatClient, type ChatEvent, type Envelope, type Place } from '../shared/client/index.js';
import { pause } from '../shared/deadline.js';
import { envelopeSchema, eventSchema } from '../shared/wire.js';
import type { Rig, Sighting } from './rig.js';

export interface SuiteOptions {
  createRig(): Rig | Promise<Rig>;
  /** Cases may share one server, and may run at the same time. */
  natsUrl: string;
}

export interface Check {
  (trial: Trial): Promise<void>;
  /** Keys of the connection's config that this case needs, in place of the rig's. */
  settings?: Record<string, unknown>;
}

const PATIENCE_MS = 20_000;

/** A fresh network, a gateway connected to it, and a module's view of both. */
export class Trial {
  readonly messages: Envelope[] = [];
  readonly events: ChatEvent[] = [];
  readonly place: Place;
  private readonly log: string[] = [];
  private gateway: Gateway | undefined;

  private constructor(
    readonly options: SuiteOptions,
    readonly rig: Rig,
    readonly chat: ChatClient,
  ) {
    this.place = {
      platform: rig.platform,
      instance: `trial-${randomBytes(4).toString('hex')}`,
      channel: rig.channel,
    };
    chat.onMessage((message) => this.messages.push(message), this.place);
    chat.onEvent((event) => this.events.push(event), this.place);
  }

  static async run(options: SuiteOptions, check: Check): Promise<void> {
    const cleanUps: (() => unknown)[] = [];
    try {
      const nats = await connect(readBusAddress({ NATS_URL: options.natsUrl }).options);
      cleanUps.push(() => nats.close());
      const folder = await mkdtemp(join(tmpdir(), 'conformance-'));
      cleanUps.push(() => rm(folder, { recursive: true }));
      const rig = await options.createRig();
      cleanUps.push(() => rig.stop());
      const trial = new Trial(options, rig, new ChatClient(nats));
      cleanUps.push(() => trial.stopGateway());

      await nats.flush();
      await trial.startGateway(join(folder, 'connectors.yaml'), check.settings);
      await rig.onBotConnected?.();
      await check(trial);
      for (const message of trial.messages) envelopeSchema.parse(message);
      for (const event of trial.events) eventSchema.parse(event);
    } finally {
      for (const cleanUp of cleanUps.reverse()) await cleanUp();
    }
  }

  /** Resolves with the first truthy value of `look`. */
  async until<T>(what: string, look: () => T | Promise<T>): Promise<NonNullable<T>> {
    const deadline = performance.now() + PATIENCE_MS;
    for (;;) {
      const value = await look();
      if (value) return value;
      assert(
        performance.now() < deadline,
        `Waited in vain for ${what}. The gateway logged:\n${this.log.join('')}`,
      );
      await pause(15);
    }
  }

  heard(text: string): Promise<Envelope> {
    return this.until(`the message "${text}"`, () => this.messages.find((message) => message.text === text));
  }

  /** All of the bot's posts, once one of them has `text` in it. */
  sightingsUpTo(text: string): Promise<Sighting[]> {
    return this.until(`the post "${text}"`, async () => {
      const sightings = await this.rig.sightings();
      return sightings.some((sighting) => sighting.text.includes(text)) ? sightings : undefined;
    });
  }

  /** A member of the rig that the connector's capabilities make necessary. */
  need<K extends keyof Rig>(key: K): NonNullable<Rig[K]> {
    const member = this.rig[key];
    assert(member !== undefined, `The connector declares a capability for which the rig needs "${key}".`);
    return (typeof member === 'function' ? member.bind(this.rig) : member) as NonNullable<Rig[K]>;
  }

  async isReady(): Promise<boolean> {
    const response = await fetch(`http://127.0.0.1:${this.gateway?.httpPort ?? 0}/readyz`);
    await response.body?.cancel();
    return response.ok;
  }

  /** The gateway's one connection. */
  get connection(): Gateway['running'][number] {
    const [connection] = this.gateway?.running ?? [];
    assert(connection, 'The gateway is not running.');
    return connection;
  }

  async stopGateway(): Promise<void> {
    await this.gateway?.stop();
  }

  private async startGateway(file: string, settings: Check['settings']): Promise<void> {
    const { plugins, connection } = this.rig;
    await writeFile(
      file,
      JSON.stringify({ plugins, connections: [{ ...connection, ...settings, name: this.place.instance }] }),
    );
    const environment = { NATS_URL: this.options.natsUrl, HTTP_API_HOST: '127.0.0.1', HTTP_API_PORT: '0' };
    this.gateway = await Gateway.create(readSettings(environment, { config: file }), {
      write: (line) => this.log.push(line),
    });
    await this.gateway.start();
    await this.until('the connection', () => this.isReady());
  }
}
