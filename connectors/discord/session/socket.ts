import {
  CloseCodes,
  DefaultWebSocketManagerOptions,
  type IContextFetchingStrategy,
  type SessionInfo,
  WebSocketShard,
  type WebSocketShardDestroyOptions,
  WebSocketShardDestroyRecovery,
  WebSocketShardEvents,
} from '@discordjs/ws';
import type { APIGatewayBotInfo, GatewayDispatchPayload } from 'discord-api-types/v10';
import { describeError } from '../../../shared/errors.js';
import { notConnected } from './failures.js';

export interface Ending {
  /** The close code, if Discord closed the socket. */
  code?: number;
  reason: string;
  sessionIsOver: boolean;
}

export interface SocketSettings {
  /** Where to log in, or to resume `session`. */
  address: string;
  proxy: string | undefined;
  token: string;
  intents: number;
  session: SessionInfo | null;
  beforeLogin(): void;
}

export interface SocketListener {
  dispatch(payload: GatewayDispatchPayload): void;
  /** A frame could not be handled. The socket goes on. */
  malformed(error: unknown): void;
  /** Called once, when the socket has gone for any reason other than `stop`. */
  ended(ending: Ending): void;
}

/** The two private members of the SDK's shard that its faults oblige us to touch. Hence its exact version. */
interface ShardInternals {
  connection: { on(event: 'error', listener: () => void): void; terminate(): void } | null;
  onMessage(data: unknown, isBinary: boolean): Promise<void>;
}

const SESSION_ENDING_CODES = [4003, 4007, 4009];
const GOODBYE_MS = 1000;

/**
 * The SDK's shard, good for one socket. Left to itself, a shard reconnects every half second, even after it was
 * destroyed. All of its recovery goes through `destroy`, so overriding that leaves retries to the host.
 */
export class GatewaySocket extends WebSocketShard {
  private readonly internals = this as unknown as ShardInternals;
  private teardown: Promise<void> | undefined;
  private lastError: string | undefined;

  private constructor(
    private readonly state: SocketState,
    private readonly listener: SocketListener,
    private readonly gone: AbortController,
  ) {
    super(state, 0);
    // The SDK does not await its frame handler, so a frame that it cannot read would end the process.
    const handleFrame = this.internals.onMessage.bind(this);
    this.internals.onMessage = (data, isBinary) =>
      handleFrame(data, isBinary).catch((error: unknown) => listener.malformed(error));

    this.on(WebSocketShardEvents.Dispatch, ({ data }) => {
      try {
        listener.dispatch(data);
      } catch (error) {
        listener.malformed(error);
      }
    });
    this.on(WebSocketShardEvents.Error, ({ error }) => (this.lastError = describeError(error)));
    this.on(WebSocketShardEvents.Closed, ({ code }) => {
      const reason = this.lastError ?? `the socket closed with code ${code}`;
      this.end({ code, reason, sessionIsOver: SESSION_ENDING_CODES.includes(code) });
    });
  }

  /** Resolves as soon as the socket is being made. `calledOff` ends the wait for a proxy. */
  static async open(
    settings: SocketSettings,
    listener: SocketListener,
    calledOff: AbortSignal,
  ): Promise<GatewaySocket> {
    const gone = new AbortController();
    let { address } = settings;
    if (settings.proxy) {
      const callOff = (): void => gone.abort();
      calledOff.addEventListener('abort', callOff);
      const { relayWebSocket } = await import('../../../shared/proxy-relay.js');
      address = await relayWebSocket(settings.proxy, address, gone.signal).finally(() =>
        calledOff.removeEventListener('abort', callOff),
      );
    }
    if (calledOff.aborted) {
      gone.abort();
      throw notConnected();
    }
    const socket = new GatewaySocket(new SocketState(settings, address), listener, gone);
    socket.connect().catch((error: unknown) => {
      socket.end({ reason: socket.lastError ?? describeError(error), sessionIsOver: false });
    });
    return socket;
  }

  /** The session as far as this socket has carried it. */
  get session(): SessionInfo | null {
    return this.state.session;
  }

  /** Closing normally ends the session and shows the bot as offline; any other way leaves it to be resumed. */
  stop(keepSession: boolean): Promise<void> {
    return (this.teardown ??= this.tearDown(
      keepSession ? CloseCodes.Resuming : CloseCodes.Normal,
      GOODBYE_MS,
    ));
  }

  override destroy({ code, reason, recover }: WebSocketShardDestroyOptions = {}): Promise<void> {
    // The SDK asks for a new session without a close code only when Discord has declared this one invalid.
    const sessionIsOver = recover === WebSocketShardDestroyRecovery.Reconnect && code === undefined;
    const cause = reason === 'Zombie connection' ? 'heartbeats went unanswered' : reason;
    this.end({ reason: cause ?? 'the socket closed', sessionIsOver });
    return Promise.resolve();
  }

  private end(ending: Ending): void {
    this.teardown ??= this.tearDown(CloseCodes.Resuming, 0).then(() => this.listener.ended(ending));
  }

  private async tearDown(code: CloseCodes, goodbyeMs: number): Promise<void> {
    // Lets frames that were already read reach the listener, and a socket that is being made come to exist.
    await new Promise(setImmediate);
    const { connection } = this.internals;
    // The SDK abandons a socket in mid-handshake with no error listener, and waits 30 s on a silent one.
    connection?.on('error', () => undefined);
    const impatience = setTimeout(() => connection?.terminate(), goodbyeMs);
    await super.destroy({ code });
    clearTimeout(impatience);
    connection?.terminate();
    this.gone.abort();
  }
}

/** What the SDK's shard reads its settings from, and keeps its session in. */
class SocketState implements IContextFetchingStrategy {
  readonly options: IContextFetchingStrategy['options'];
  session: SessionInfo | null;

  constructor(
    private readonly settings: SocketSettings,
    address: string,
  ) {
    this.session = settings.session && { ...settings.session, resumeURL: address };
    this.options = {
      ...DefaultWebSocketManagerOptions,
      token: settings.token,
      // eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- the SDK types a set of bits as one
      intents: settings.intents,
      gatewayInformation: { url: address } as APIGatewayBotInfo,
      shardCount: 1,
    };
  }

  retrieveSessionInfo(): SessionInfo | null {
    return this.session;
  }

  /** The SDK forgets the session whenever a socket is destroyed. `Ending` says when it is really over. */
  updateSessionInfo(_shard: number, session: SessionInfo | null): void {
    if (session) this.session = session;
  }

  waitForIdentify(): Promise<void> {
    this.settings.beforeLogin();
    return Promise.resolve();
  }
}
