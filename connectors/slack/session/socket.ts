import { SocketModeClient, type SocketModeOptions } from '@slack/socket-mode';
import * as z from 'zod';
import { withDeadline } from '../../../shared/deadline.js';
import { describeError, GatewayError, toGatewayError } from '../../../shared/errors.js';
import { explainFailure } from './failures.js';
import type { Receiver, ReceiverHooks } from './receiver.js';
import type { Transport } from './transport.js';

const frameSchema = z.object({
  type: z.string(),
  reason: z.string().optional().catch(undefined),
  num_connections: z.number().optional().catch(undefined),
});

type Frame = z.infer<typeof frameSchema>;
type SdkArguments = Parameters<SocketModeClient['onWebSocketMessage']>;

interface Delivery {
  type: string;
  body: unknown;
  ack: () => Promise<void>;
}

/**
 * One WebSocket. We see each frame before the SDK does, because it crashes on `null`, hides what `hello`
 * says, and hangs up at once when Slack gives notice.
 */
class Socket extends SocketModeClient {
  wasGreeted = false;
  disconnectReason: string | undefined;

  constructor(
    options: SocketModeOptions,
    /** Returns whether the SDK may have the frame, which is `undefined` if it cannot be read. */
    private readonly screen: (frame: Frame | undefined) => boolean,
  ) {
    super(options);
  }

  protected override async onWebSocketMessage(...args: SdkArguments): Promise<void> {
    if (this.screen(parseFrame(args[0]))) await super.onWebSocketMessage(...args);
  }
}

function parseFrame(data: unknown): Frame | undefined {
  try {
    return frameSchema.parse(JSON.parse(String(data)));
  } catch {
    return undefined;
  }
}

/** Socket Mode. Slack replaces the socket every few hours; the new one opens before the old one closes. */
export class SocketReceiver implements Receiver {
  private readonly sockets = new Set<Socket>();
  private current: Socket | undefined;
  private isReplacing = false;
  private isStopped = false;

  constructor(
    private readonly appToken: string,
    private readonly transport: Transport,
    private readonly helloTimeoutMs: number,
    private readonly hooks: ReceiverHooks,
  ) {}

  async start(): Promise<void> {
    const socket = this.createSocket();
    const silent = (): Error =>
      new GatewayError('not_connected', 'Slack did not say hello on the socket in time.');
    try {
      await withDeadline(socket.start(), this.helloTimeoutMs, silent);
    } catch (error) {
      if (error instanceof GatewayError) throw error;
      // The SDK rejects with nothing at all when the socket closes before `hello`.
      throw error && !this.isStopped ? explainFailure('apps.connections.open', error) : explainClose(socket);
    }
    if (!this.sockets.has(socket)) throw explainClose(socket);
    this.current = socket;
    if (isNotice(socket.disconnectReason)) setImmediate(() => void this.replace(socket));
  }

  async stop(): Promise<void> {
    this.isStopped = true;
    await Promise.all([...this.sockets].map((socket) => socket.disconnect()));
  }

  private createSocket(): Socket {
    const options = {
      appToken: this.appToken,
      // A reconnect of the SDK's own that fails is an unhandled rejection, which would end the process.
      autoReconnectEnabled: false,
      clientOptions: this.transport.clientOptions(),
      dispatcher: this.transport.dispatcher,
      logger: this.transport.sdkLogger,
    };
    const socket: Socket = new Socket(options, (frame) => this.screen(socket, frame));
    socket.on('slack_event', (delivery: Delivery) => this.accept(delivery));
    socket.on('disconnected', () => {
      this.sockets.delete(socket);
      if (socket === this.current && !this.isReplacing) this.hooks.lost(explainClose(socket));
    });
    this.sockets.add(socket);
    return socket;
  }

  private screen(socket: Socket, frame: Frame | undefined): boolean {
    if (!frame) this.hooks.context.dropped('malformed_frame');
    else if (frame.type === 'hello') {
      socket.wasGreeted = true;
      this.warnOfRivals(frame.num_connections ?? 1);
    } else if (frame.type === 'disconnect') {
      socket.disconnectReason = frame.reason;
      if (!socket.wasGreeted || !isNotice(frame.reason)) return true;
      void this.replace(socket);
      return false;
    }
    return frame !== undefined;
  }

  private accept({ type, body, ack }: Delivery): void {
    if (this.isStopped || type !== 'events_api') return;
    ack().catch((error: unknown) => {
      this.hooks.context.log.debug('Could not acknowledge a Slack event', { error: describeError(error) });
    });
    this.hooks.receive(body);
  }

  private warnOfRivals(connections: number): void {
    if (connections <= (this.isReplacing ? 2 : 1)) return;
    this.hooks.context.log.warn(
      `Slack reports ${connections} connections for this app, and events are being split between them. ` +
        'Give each gateway an app of its own',
    );
  }

  private async replace(old: Socket): Promise<void> {
    if (old !== this.current || this.isReplacing || this.isStopped) return;
    this.isReplacing = true;
    try {
      await this.start();
      if (this.sockets.has(old)) void old.disconnect();
    } catch (error) {
      this.hooks.lost(toGatewayError(error, 'not_connected'));
    } finally {
      this.isReplacing = false;
    }
  }
}

function isNotice(reason: string | undefined): boolean {
  return reason === 'warning' || reason === 'refresh_requested';
}

function explainClose({ disconnectReason: reason }: Socket): GatewayError {
  if (reason === 'link_disabled') {
    return new GatewayError('not_connected', "Socket Mode is switched off in the Slack app's settings.");
  }
  return new GatewayError('not_connected', `The socket to Slack closed${reason ? ` (${reason})` : ''}.`);
}
