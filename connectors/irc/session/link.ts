import type { ConnectorContext } from '../../../shared/connector.js';
import type { IrcConfig } from '../config.js';
import { type Identity, identityFrom } from './identity.js';
import { Memory } from './memory.js';
import { notConnected } from './refusals.js';
import { Session } from './session.js';

/** The sessions of one connector, one after the other. */
export class Link {
  readonly identity: Identity;
  session: Session | undefined;
  private readonly memory = new Memory();

  constructor(
    private readonly config: IrcConfig,
    private readonly context: ConnectorContext,
  ) {
    this.identity = identityFrom(context.ident);
  }

  async connect(): Promise<Session> {
    const { memory, config } = this;
    if (memory.strictTls && memory.strictTls.until <= Date.now()) memory.strictTls = undefined;
    const { strictTls } = memory;
    const address = strictTls ? { ...config, ssl: true, port: strictTls.port } : config;
    const session = new Session(address, this.context, this.identity, memory);
    this.session = session;
    try {
      await session.ready;
      return session;
    } catch (error) {
      const isSentToTls = !strictTls && memory.strictTls && this.session === session;
      if (isSentToTls) return this.connect();
      throw error;
    }
  }

  async close(quitMessage?: string): Promise<void> {
    const { session } = this;
    await session?.close(quitMessage);
    if (this.session === session) this.session = undefined;
  }

  live(): Session {
    if (!this.session) throw notConnected();
    return this.session;
  }
}
