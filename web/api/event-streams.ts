import type { ServerResponse } from 'node:http';
import { type Address, type ChatClient, GatewayError, type Listener } from '../../shared/client/index.js';
import type { StreamEvent } from '../answers.js';
import type { BusLink } from './bus-link.js';

interface Filter extends Partial<Address> {
  sends: boolean;
}

const MOST_STREAMS = 100;
const MOST_UNREAD_BYTES = 4 * 2 ** 20;
/** Proxies close a response that is silent for long. */
const KEEP_ALIVE_MS = 15_000;

/** The open responses of `GET /api/events`. They share their subscriptions, and the bytes of each event. */
export class EventStreams {
  private readonly streams = new Map<ServerResponse, Filter>();
  private incoming: Listener[] | undefined;
  private outgoing: Listener | undefined;

  constructor(
    private readonly chat: ChatClient,
    private readonly link: BusLink,
  ) {}

  async open(response: ServerResponse, filter: Filter): Promise<void> {
    if (this.streams.size >= MOST_STREAMS) {
      throw new GatewayError('rate_limited', `${MOST_STREAMS} event streams are already open.`);
    }
    if (response.destroyed) return;
    this.streams.set(response, filter);
    const keepAlive = setInterval(() => this.write(response, ':\n\n'), KEEP_ALIVE_MS);
    response.once('close', () => {
      clearInterval(keepAlive);
      this.streams.delete(response);
      this.subscribeAsNeeded();
    });
    this.subscribeAsNeeded();
    response.writeHead(200, {
      'Content-Type': 'text/event-stream',
      'Cache-Control': 'no-store',
      Connection: 'close',
      // Otherwise nginx holds events back until its buffer is full.
      'X-Accel-Buffering': 'no',
    });
    // The headers leave with the first write, so a caller who has them misses nothing that is said afterwards.
    await this.link.flush();
    this.write(response, encode({ name: 'bus', data: { connected: this.link.connected } }));
  }

  publish(event: StreamEvent): void {
    let bytes: Buffer | undefined;
    for (const [response, filter] of this.streams) {
      if (passes(event, filter)) this.write(response, (bytes ??= encode(event)));
    }
  }

  endAll(): void {
    for (const response of this.streams.keys()) response.end();
  }

  private write(response: ServerResponse, bytes: Buffer | string): void {
    if (response.writableLength > MOST_UNREAD_BYTES) response.destroy();
    else if (!response.writableEnded) response.write(bytes);
  }

  /** With nobody listening, no chat is read from the bus. */
  private subscribeAsNeeded(): void {
    const { chat } = this;
    if (this.streams.size > 0) {
      this.incoming ??= [
        chat.onMessage((data) => this.publish({ name: 'message', data })),
        chat.onEvent((data) => this.publish({ name: 'event', data })),
        chat.onFailure((data) => this.publish({ name: 'failure', data })),
        chat.onGap((data) => this.publish({ name: 'gap', data })),
      ];
    } else {
      for (const listener of this.incoming ?? []) listener.stop();
      this.incoming = undefined;
    }
    if ([...this.streams.values()].some(({ sends }) => sends)) {
      this.outgoing ??= chat.onSend((data) => this.publish({ name: 'send', data }));
    } else {
      this.outgoing?.stop();
      this.outgoing = undefined;
    }
  }
}

function passes({ name, data }: StreamEvent, filter: Filter): boolean {
  if (name === 'bus') return true;
  const { platform = data.platform, instance = data.instance, sends } = filter;
  return platform === data.platform && instance === data.instance && (sends || name !== 'send');
}

/** JSON has no raw line break, so no chat text can end an event or begin another. */
function encode({ name, data }: StreamEvent): Buffer {
  return Buffer.from(`event: ${name}\ndata: ${JSON.stringify(data)}\n\n`);
}
