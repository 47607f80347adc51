import {
  CloseCodes,
  type IContextFetchingStrategy,
  WebSocketShard,
  type WebSocketShardDestroyOptions,
  WebSocketShardDestroyRecovery,
  WebSocketShardEvents,
} from '@discordjs/ws';
import type { GatewayDispatchPayload } from 'discord.js';
import { describeError } from '../../../shared/errors.js';

export interface Ending {
  /** The close code, if Discord closed the socket. */
  code?: number;
  reason: string;
  sessionIsOver: boolean;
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

  constructor(
    strategy: IContextFetchingStrategy,
    private readonly listener: SocketListener,
  ) {
    super(strategy, 0);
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

  start(): void {
    this.connect().catch((error: unknown) => {
      this.end({ reason: this.lastError ?? describeError(error), sessionIsOver: false });
    });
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
  }
}
