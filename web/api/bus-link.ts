import { Events, type NatsConnection } from 'nats';
import { GatewayError } from '../../shared/client/index.js';

/** Whether NATS is there. While it is away, a request would only wait, and leave its fate unknown. */
export class BusLink {
  connected = true;

  constructor(
    private readonly nats: NatsConnection,
    onChange: (connected: boolean) => void,
  ) {
    void this.follow(onChange);
  }

  assertConnected(): void {
    if (!this.connected) throw new GatewayError('not_connected', 'The web server has lost NATS.');
  }

  /** Resolves once the server has our subscriptions, or the link has broken. */
  async flush(): Promise<void> {
    if (this.connected) await this.nats.flush().catch(() => undefined);
  }

  private async follow(onChange: (connected: boolean) => void): Promise<void> {
    for await (const { type } of this.nats.status()) {
      if (type !== (this.connected ? Events.Disconnect : Events.Reconnect)) continue;
      this.connected = !this.connected;
      onChange(this.connected);
    }
  }
}
