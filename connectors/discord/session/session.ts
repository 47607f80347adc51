import {
  DefaultWebSocketManagerOptions,
  type IContextFetchingStrategy,
  type SessionInfo,
} from '@discordjs/ws';
import {
  type APIGatewayBotInfo,
  type GatewayDispatchPayload,
  type GatewaySendPayload,
  Routes,
} from 'discord.js';
import type { ConnectorContext } from '../../../shared/connector.js';
import { pause } from '../../../shared/deadline.js';
import { describeError, GatewayError } from '../../../shared/errors.js';
import type { DiscordApi } from './api.js';
import type { Directory } from './channels.js';
import { fatalClose, isTokenRefusal, notConnected } from './failures.js';
import type { Intents } from './intents.js';
import { LOGIN_SPACING_MS, loginWait } from './login-budget.js';
import { type Ending, GatewaySocket } from './socket.js';

interface SessionParts {
  token: string;
  intents: Intents;
  api: DiscordApi;
  directory: Directory;
  context: ConnectorContext;
  onDispatch(payload: GatewayDispatchPayload): void;
}

/** One call of `open`, up to its `close`. */
interface Attempt {
  closed: AbortController;
  socket?: GatewaySocket;
  /** Present until `open` has settled. */
  opening?: { resolve(): void; reject(error: GatewayError): void };
  guildWait?: NodeJS.Timeout;
}

/** After this many, the address for resuming is taken to be dead. */
const MAX_FAILED_RESUMES = 3;
/** A server in an outage never arrives, and must not keep the others waiting. */
const GUILD_WAIT_MS = 2000;

/** Logs in, or resumes so that Discord replays what was missed. It outlives the sockets that carry it. */
export class GatewaySession {
  private attempt: Attempt | undefined;
  private resumable: SessionInfo | null = null;
  private failedResumes = 0;
  private lastLogin = -Infinity;

  constructor(private readonly parts: SessionParts) {}

  async open(): Promise<void> {
    const attempt: Attempt = { closed: new AbortController() };
    this.attempt = attempt;
    // Asked even before a resume, so that an outage of the whole network is not counted against the session.
    const gateway = await this.fetchGateway();
    if (this.resumable && this.failedResumes++ >= MAX_FAILED_RESUMES) this.giveUpSession();
    if (!this.resumable) await this.awaitTurnToLogIn(gateway, attempt.closed.signal);
    if (attempt.closed.signal.aborted) throw notConnected();

    await new Promise<void>((resolve, reject) => {
      attempt.opening = { resolve, reject };
      attempt.socket = new GatewaySocket(this.strategy(gateway, attempt), {
        dispatch: (payload) => this.onDispatch(payload, attempt),
        malformed: (error) => {
          this.parts.context.dropped('malformed_event');
          this.parts.context.log.debug('Could not read an event from Discord', {
            error: describeError(error),
          });
        },
        ended: (ending) => this.onEnded(ending, attempt),
      });
      attempt.socket.start();
    });
  }

  async close(keepSession: boolean): Promise<void> {
    const { attempt } = this;
    if (!keepSession) this.resumable = null;
    if (!attempt) return;
    this.finish(attempt, notConnected());
    await attempt.socket?.stop(keepSession);
    if (!keepSession) this.resumable = null;
  }

  /** Ends the attempt for a cause found outside the socket. */
  fail(error: GatewayError): void {
    if (this.attempt?.socket) this.report(error, this.attempt);
  }

  async send(payload: GatewaySendPayload): Promise<void> {
    const { attempt } = this;
    if (!attempt?.socket || attempt.opening || attempt.closed.signal.aborted) throw notConnected();
    await attempt.socket.send(payload);
  }

  private async fetchGateway(): Promise<APIGatewayBotInfo> {
    const reply = await this.parts.api.get<APIGatewayBotInfo>(Routes.gatewayBot()).catch((error: unknown) => {
      if (!(error instanceof GatewayError) || error.retryable || isTokenRefusal(error)) throw error;
      // A proxy's passing 403 or 404 must not keep the connection down for good.
      throw new GatewayError('not_connected', error.message, { cause: error });
    });
    if (isGatewayInfo(reply)) return reply;
    throw new GatewayError('not_connected', "The server at apiUrl did not answer as Discord's API does");
  }

  private async awaitTurnToLogIn(gateway: APIGatewayBotInfo, closed: AbortSignal): Promise<void> {
    const { total, remaining } = gateway.session_start_limit;
    const wait = loginWait(gateway.session_start_limit, Math.max(Date.now() - this.lastLogin, 0));
    if (wait > LOGIN_SPACING_MS) {
      throw new GatewayError(
        'rate_limited',
        `This bot has used ${total - remaining} of its ${total} daily Discord logins. The next one waits ` +
          `${Math.ceil(wait / 1000)} s, because Discord resets the token of a bot that uses them all`,
        { retryAfterMs: wait },
      );
    }
    if (wait > 0) await pause(wait, closed);
  }

  private strategy(gatewayInformation: APIGatewayBotInfo, attempt: Attempt): IContextFetchingStrategy {
    const { token, intents } = this.parts;
    return {
      options: {
        ...DefaultWebSocketManagerOptions,
        token,
        // eslint-disable-next-line @typescript-eslint/no-unsafe-enum-assignment -- the SDK types a set of bits as one
        intents: intents.bits,
        gatewayInformation,
        shardCount: 1,
      },
      retrieveSessionInfo: () => this.resumable,
      // The SDK forgets the session whenever a socket is destroyed; `onEnded` knows better when it is over.
      updateSessionInfo: (_shard, session) => {
        if (session && this.attempt === attempt) this.resumable = session;
      },
      waitForIdentify: () => {
        this.lastLogin = Date.now();
        return Promise.resolve();
      },
    };
  }

  private onDispatch(payload: GatewayDispatchPayload, attempt: Attempt): void {
    this.parts.onDispatch(payload);
    if (!attempt.opening) return;
    const becomeReady = (): void => {
      clearTimeout(attempt.guildWait);
      this.failedResumes = 0;
      attempt.opening?.resolve();
      attempt.opening = undefined;
    };
    const type: string = payload.t;
    if (type === 'RESUMED') becomeReady();
    else if (type === 'READY' || (attempt.guildWait && type === 'GUILD_CREATE')) {
      clearTimeout(attempt.guildWait);
      if (this.parts.directory.isComplete) becomeReady();
      else attempt.guildWait = setTimeout(becomeReady, GUILD_WAIT_MS);
    }
  }

  private onEnded({ code, reason, sessionIsOver }: Ending, attempt: Attempt): void {
    if (sessionIsOver && this.resumable) this.giveUpSession();
    const fatal = fatalClose(code, this.parts.intents);
    this.report(
      fatal ?? new GatewayError('not_connected', `The connection to Discord ended: ${reason}`),
      attempt,
    );
  }

  private giveUpSession(): void {
    this.resumable = null;
    this.parts.context.log.warn(
      'The Discord session cannot be resumed; what is said until the next login is missed',
    );
  }

  private report(error: GatewayError, attempt: Attempt): void {
    const wasConnected = !attempt.opening && !attempt.closed.signal.aborted;
    this.finish(attempt, error);
    if (wasConnected) this.parts.context.lost(error);
  }

  private finish(attempt: Attempt, error: GatewayError): void {
    attempt.closed.abort();
    clearTimeout(attempt.guildWait);
    attempt.opening?.reject(error);
    attempt.opening = undefined;
  }
}

/** The SDK dials the address where nothing can catch a failure, so it is checked first. */
function isGatewayInfo(reply: Partial<APIGatewayBotInfo> | null): boolean {
  const url = reply?.url ?? '';
  return /^wss?:\/\/[^#]+$/.test(url) && URL.canParse(url) && reply?.session_start_limit !== undefined;
}
