import { SocketModeClient, type SocketModeOptions } from '@slack/socket-mode';
import { withDeadline } from '../../../shared/deadline.js';
import { describeError, GatewayError, toGatewayError } from '../../../shared/errors.js';
import { explainFailure } from './failures.js';
import type { Receiver, ReceiverHooks } from './receiver.js';
import type { Transport } from './transport.js';

interface Frame {
  type: string;
  envelope_id?: unknown;
  payload?: unknown;
  reason?: unknown;
  num_connections?: unknown;
}

type SdkArguments = Parameters<SocketModeClient['onWebSocketMessage']>;

/**
 * One WebSocket. We see each frame before the SDK does, because it crashes on `null`, hides what `hello`
 * says, and hangs up at once when Slack gives notice. It needs no delivery, so those are parsed only once.
 */
class Socket extends SocketModeClient {
  wasGreeted = false;
  hasRivals = false;
  disconnectReason: string | undefined;

  constructor(
    options: SocketModeOptions,
    /** Returns whether the SDK may have the frame, which is `undefined` if it cannot be read. */
    private readonly screen: (frame: Frame | undefined) => boolean,
  ) {
    super(options);
  }

  protected override onWebSocketMessage(...args: SdkArguments): Promise<void> {
    return this.screen(parseFrame(args[0])) ? super.onWebSocketMessage(...args) : Promise.resolve();
  }
}

function parseFrame(data: SdkArguments[0]): Frame | undefined {
  try {
    const frame = (typeof data === 'string' ? JSON.parse(data) : null) as Partial<Frame> | null;
    return typeof frame?.type === 'string' ? (frame as Frame) : undefined;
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
  private readonly noteUnsent = (error: Error | undefined): void => {
    if (error)
      this.hooks.context.log.debug('Could not acknowledge a Slack event', { error: describeError(error) });
  };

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

  /** Only a new socket's `hello` tells. */
  recount(): void {
    if (this.current) void this.replace(this.current);
  }

  private createSocket(): Socket {
    const options = {
      appToken: this.appToken,
      // A reconnect of the SDK's own that fails is an unhandled rejection, which would end the process.
      autoReconnectEnabled: false,
      clientOptions: this.transport.clientOptions(),
      dispatcher: this.transport.socketDispatcher,
      logger: this.transport.sdkLogger,
    };
    const socket: Socket = new Socket(options, (frame) => this.screen(socket, frame));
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
      this.noteRivals(socket, typeof frame.num_connections === 'number' ? frame.num_connections : 1);
      return true;
    } else if (frame.type === 'disconnect') {
      socket.disconnectReason = typeof frame.reason === 'string' ? frame.reason : undefined;
      if (!socket.wasGreeted || !isNotice(socket.disconnectReason)) return true;
      void this.replace(socket);
    } else if (!this.isStopped) this.accept(socket, frame);
    return false;
  }

  private accept(socket: Socket, { type, envelope_id, payload }: Frame): void {
    if (type === 'events_api') {
      // Slack sends an unacknowledged event again, perhaps to the replica that holds the connection.
      if (this.hooks.context.isHolder?.() !== false) this.acknowledge(socket, { envelope_id });
      this.hooks.receive(payload);
    } else if (type === 'slash_commands' || type === 'interactive') {
      // These are never sent again, so no other replica could have had them.
      this.acknowledge(socket, { envelope_id, payload: this.hooks.interact(payload) });
    }
  }

  private acknowledge(socket: Socket, acknowledgement: object): void {
    this.transport.batchWrites();
    socket.websocket?.send(JSON.stringify(acknowledgement), this.noteUnsent);
  }

  private noteRivals(socket: Socket, connections: number): void {
    socket.hasRivals = connections > (this.isReplacing ? 2 : 1);
    if (!socket.hasRivals || this.isStopped) return;
    this.hooks.split(true);
    if (this.current?.hasRivals) return;
    this.hooks.context.log.warn(
      `Slack reports ${connections} connections for this app, and events are being split between them. ` +
        'Give each gateway an app of its own',
    );
  }

  private async replace(old: Socket): Promise<void> {
    if (old !== this.current || this.isReplacing || this.isStopped) return;
    this.isReplacing = true;
    // Slack uses either socket while both are open, and the old one may close on an event.
    this.hooks.split(true);
    try {
      await this.start();
      void this.retire(old);
    } catch (error) {
      const isStillGood = this.sockets.has(old) && old.disconnectReason === undefined;
      if (!isStillGood) this.hooks.lost(toGatewayError(error, 'not_connected'));
      else for (const socket of this.sockets) if (socket !== old) void this.hangUp(socket);
    } finally {
      this.isReplacing = false;
    }
  }

  private async retire(old: Socket): Promise<void> {
    await this.hangUp(old);
    if (!this.current?.hasRivals) this.hooks.split(false);
  }

  private async hangUp(socket: Socket): Promise<void> {
    if (this.sockets.has(socket)) await socket.disconnect();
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
