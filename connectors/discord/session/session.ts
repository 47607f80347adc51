import type { SessionInfo } from '@discordjs/ws';
import {
  GatewayDispatchEvents as Dispatch,
  type GatewayDispatchPayload,
  type GatewaySendPayload,
} from 'discord-api-types/v10';
import type { ConnectorContext } from '../../../shared/connector.js';
import { describeError, GatewayError } from '../../../shared/errors.js';
import type { Channels } from './channels.js';
import { fatalClose, notConnected } from './failures.js';
import type { Intents } from './intents.js';
import { isSocketAddress, type Login } from './login.js';
import { type Ending, GatewaySocket, type SocketListener, type SocketSettings } from './socket.js';

interface SessionParts {
  token: string;
  intents: Intents;
  login: Login;
  channels: Pick<Channels, 'hasEveryServer'>;
  context: Pick<ConnectorContext, 'proxy' | 'catchUp' | 'log' | 'dropped' | 'lost'>;
  onDispatch(payload: GatewayDispatchPayload): void;
}

/** One call of `open`, up to its `close`. */
interface Attempt {
  closed: AbortController;
  socket?: GatewaySocket;
  /** Present until `open` has settled. */
  opening?: { resolve(): void; reject(error: GatewayError): void };
  guildWait?: NodeJS.Timeout;
  /** Discord declared the session invalid, and `close` has not been called since. */
  wasTurnedAway?: boolean;
}

/** After this many, the address for resuming is taken to be dead. */
const MAX_FAILED_RESUMES = 3;
/** A server in an outage never arrives, and must not keep the others waiting. */
const GUILD_WAIT_MS = 2000;

/** Logs in, or resumes so that Discord replays what was missed. It outlives the sockets that carry it. */
export class GatewaySession {
  private attempt: Attempt | undefined;
  /** The last socket to carry the session, while that can be resumed. */
  private carrier: GatewaySocket | undefined;
  private resumeAddress = '';
  private lastResumeFailed = false;
  private failedResumes = 0;

  constructor(private readonly parts: SessionParts) {}

  async open(): Promise<void> {
    const attempt: Attempt = { closed: new AbortController() };
    this.attempt = attempt;
    const { signal } = attempt.closed;
    const session = await this.sessionToResume();
    const address = session ? this.resumeAddress : await this.parts.login.awaitTurn(signal);
    this.lastResumeFailed = session !== null;

    const socket = await GatewaySocket.open(this.settings(address, session), this.listener(attempt), signal);
    if (signal.aborted) {
      await socket.stop(true);
      throw notConnected();
    }
    attempt.socket = this.carrier = socket;
    await new Promise<void>((resolve, reject) => (attempt.opening = { resolve, reject }));
  }

  /** For a short visit, which no host retries. Its login is refused if another came within five seconds. */
  async visit(): Promise<void> {
    const first = this.open();
    const { attempt } = this;
    await first.catch((error: unknown) => {
      if (!attempt?.wasTurnedAway) throw error;
      return this.open();
    });
  }

  async close(keepSession: boolean): Promise<void> {
    const { attempt } = this;
    if (!keepSession) this.carrier = undefined;
    if (!attempt) return;
    attempt.wasTurnedAway = false;
    this.finish(attempt, notConnected());
    await attempt.socket?.stop(keepSession);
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

  private async sessionToResume(): Promise<SessionInfo | null> {
    if (!this.resumable) return null;
    // An outage of the whole network is not counted against the session.
    if (this.lastResumeFailed && (await this.parts.login.isReachable())) this.failedResumes++;
    if (this.failedResumes >= MAX_FAILED_RESUMES || !isSocketAddress(this.resumeAddress))
      this.giveUpSession();
    return this.resumable;
  }

  private get resumable(): SessionInfo | null {
    return this.carrier?.session ?? null;
  }

  private settings(address: string, session: SessionInfo | null): SocketSettings {
    const { token, intents, login, context } = this.parts;
    const beforeLogin = (): void => login.noteLogin();
    return { address, session, token, intents: intents.bits, proxy: context.proxy, beforeLogin };
  }

  private listener(attempt: Attempt): SocketListener {
    const { context } = this.parts;
    return {
      dispatch: (payload) => this.onDispatch(payload, attempt),
      malformed(error) {
        context.dropped('malformed_event');
        context.log.debug('Could not read an event from Discord', { error: describeError(error) });
      },
      ended: (ending) => this.onEnded(ending, attempt),
    };
  }

  private onDispatch(payload: GatewayDispatchPayload, attempt: Attempt): void {
    this.parts.onDispatch(payload);
    if (!attempt.opening) return;
    const becomeReady = (): void => {
      clearTimeout(attempt.guildWait);
      this.failedResumes = 0;
      this.lastResumeFailed = false;
      attempt.opening?.resolve();
      attempt.opening = undefined;
    };
    const type = payload.t;
    if (payload.t === Dispatch.Ready) this.resumeAddress = payload.d.resume_gateway_url;
    const isAboutServer = type === Dispatch.GuildCreate || type === Dispatch.GuildDelete;
    if (type === Dispatch.Resumed) becomeReady();
    else if (type === Dispatch.Ready || (attempt.guildWait && isAboutServer)) {
      clearTimeout(attempt.guildWait);
      if (this.parts.channels.hasEveryServer) becomeReady();
      else attempt.guildWait = setTimeout(becomeReady, GUILD_WAIT_MS);
    }
  }

  private onEnded({ code, reason, sessionIsOver }: Ending, attempt: Attempt): void {
    attempt.wasTurnedAway = sessionIsOver;
    if (sessionIsOver && this.resumable) this.giveUpSession();
    const fatal = fatalClose(code, this.parts.intents);
    this.report(
      fatal ?? new GatewayError('not_connected', `The connection to Discord ended: ${reason}`),
      attempt,
    );
  }

  private giveUpSession(): void {
    const { context } = this.parts;
    this.carrier = undefined;
    this.failedResumes = 0;
    const fate = context.catchUp ? 'will be read from history' : 'is missed';
    context.log.warn(`The Discord session cannot be resumed; what is said until the next login ${fate}`);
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
