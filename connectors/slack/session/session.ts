import { setMaxListeners } from 'node:events';
import type { AuthTestResponse } from '@slack/web-api';
import type { ConnectorContext } from '../../../shared/connector.js';
import { withDeadline } from '../../../shared/deadline.js';
import { GatewayError, toGatewayError } from '../../../shared/errors.js';
import { isBadToken } from './failures.js';
import { Api } from './api.js';
import { Channels } from './channels.js';
import type { SlackConfig } from '../config.js';
import { Inbound, type SeenEvents } from '../incoming/deliveries.js';
import { Members } from '../members/queries.js';
import { Publisher, type Workspace } from '../incoming/messages.js';
import type { Receiver, ReceiverHooks } from './receiver.js';
import { SocketReceiver } from './socket.js';
import { Transport } from './transport.js';
import { Users } from '../members/member-list.js';

export const TIMEOUTS = {
  requestMs: 10_000,
  helloMs: 15_000,
  /** How long a message waits for its sender's name. */
  lookUpMs: 3000,
  /** Within the 4.5 s in which the host must answer. */
  queryMs: 4000,
  /** For posts under way to get their answer. Within the 3 s that the host gives `close`. */
  closeMs: 2000,
};

export type Timeouts = typeof TIMEOUTS;

/** What an open session offers. */
export interface Link extends Workspace {
  api: Api;
  members: Members;
  closing: AbortSignal;
}

/** Everything from one `connect` to its `close`. Caches end with it, since an outage hides changes. */
export class Session {
  private readonly closing = new AbortController();
  private readonly transport: Transport;
  private readonly api: Api;
  private receiver: Receiver | undefined;
  private publisher: Publisher | undefined;
  private isOpen = false;
  private loss: GatewayError | undefined;
  private closed: Promise<void> | undefined;

  constructor(
    private readonly config: SlackConfig,
    private readonly context: ConnectorContext,
    private readonly seen: SeenEvents,
    private readonly timeouts: Timeouts,
  ) {
    setMaxListeners(0, this.closing.signal);
    this.transport = new Transport(config.apiUrl, timeouts.requestMs, context.log);
    this.api = new Api(config.botToken, this.transport, this.closing.signal, (error) => this.lose(error));
  }

  /** `onWorkspace` is called before the first event can arrive. */
  async open(onWorkspace: (workspace: Workspace) => void): Promise<Link> {
    try {
      const workspace = await this.loadWorkspace();
      onWorkspace(workspace);
      await this.listen(workspace);
      this.assertNotEnded();
      this.isOpen = true;
      const members = new Members(this.api, workspace.users, this.timeouts.queryMs);
      return { ...workspace, api: this.api, members, closing: this.closing.signal };
    } catch (error) {
      throw this.loss ?? worthRetrying(toGatewayError(error, 'not_connected'));
    }
  }

  close(): Promise<void> {
    return (this.closed ??= this.shutDown());
  }

  private async loadWorkspace(): Promise<Workspace> {
    const { user_id, user, bot_id, team_id } = await this.api.call<AuthTestResponse>('auth.test');
    if (!user_id || !team_id) throw new GatewayError('not_connected', 'Slack did not say whose botToken is.');
    const channels = new Channels(this.api);
    await channels.load();
    const self = { userId: user_id, botId: bot_id, nick: user ?? user_id };
    return { self, channels, users: new Users(this.api, team_id) };
  }

  private async listen(workspace: Workspace): Promise<void> {
    const { context } = this;
    const lost = (error: GatewayError): void => this.lose(error);
    this.publisher = new Publisher(context, workspace, this.timeouts.lookUpMs);
    const inbound = new Inbound(context, workspace, this.seen, this.publisher, lost);
    const receiver = await this.createReceiver({
      context,
      receive: (body) => inbound.receive(body),
      lost: (error) => lost(worthRetrying(error)),
    });
    this.assertNotEnded();
    this.receiver = receiver;
    await receiver.start();
  }

  private async createReceiver(hooks: ReceiverHooks): Promise<Receiver> {
    const { appToken = '', signingSecret, port, host } = this.config;
    if (!signingSecret || port === undefined) {
      return new SocketReceiver(appToken, this.transport, this.timeouts.helloMs, hooks);
    }
    // Bolt brings Express and an OAuth installer with it, which Socket Mode can do without.
    const { HttpReceiver } = await import('./http-receiver.js');
    return new HttpReceiver({ signingSecret, port, host }, hooks);
  }

  private assertNotEnded(): void {
    if (this.loss) throw this.loss;
    if (this.closing.signal.aborted)
      throw new GatewayError('not_connected', 'The connection to Slack is closed.');
  }

  private lose(error: GatewayError): void {
    if (this.loss || this.closing.signal.aborted) return;
    this.loss = error;
    if (this.isOpen) this.context.lost(error);
  }

  private async shutDown(): Promise<void> {
    this.closing.abort();
    // Cutting off a post would leave its outcome unknown, so it gets a moment to finish.
    const finishing = Promise.all([
      this.receiver?.stop(),
      this.api.changesSettled(),
      this.publisher?.drained(),
    ]);
    await withDeadline(finishing, this.timeouts.closeMs, () => new Error('late')).catch(() => undefined);
    await this.transport.close();
    // Slack will not repeat what we acknowledged. With its look-ups cut off, that goes out now under ids.
    await this.publisher?.drained();
  }
}

/** Only a bad token needs a new config. A missing scope, for one, is mended on Slack's side. */
function worthRetrying(error: GatewayError): GatewayError {
  if (error.retryable || isBadToken(error)) return error;
  return new GatewayError(error.code, error.message, { retryable: true, cause: error });
}
