import { setMaxListeners } from 'node:events';
import type { ConnectorContext } from '../../../shared/connector.js';
import { withDeadline } from '../../../shared/deadline.js';
import { GatewayError, toGatewayError } from '../../../shared/errors.js';
import type { SlackConfig } from '../config.js';
import { Deliveries } from '../incoming/deliveries.js';
import { Interactions } from '../incoming/interactions.js';
import { Publisher } from '../incoming/messages.js';
import { SplitEvents } from '../incoming/split-events.js';
import { MemberIds } from '../members/member-list.js';
import { Users } from '../members/users.js';
import { Api } from './api.js';
import { Channels } from './channels.js';
import { closed, isBadToken, ROTATION_FIX } from './failures.js';
import { logIn, WrongKindOfToken } from './login.js';
import type { Memory } from './memory.js';
import type { Receiver, ReceiverHooks } from './receiver.js';
import { SocketReceiver } from './socket.js';
import { Transport } from './transport.js';
import type { Workspace } from './workspace.js';

export const TIMEOUTS = {
  requestMs: 10_000,
  helloMs: 15_000,
  /** How long a message waits for its sender's name. */
  lookUpMs: 3000,
  /** Within the 4.5 s in which the host must answer. */
  queryMs: 4000,
  /** For posts under way to get their answer. Within the 3 s that the host gives `close`. */
  closeMs: 2000,
  /** The span over which Slack counts calls. */
  minuteMs: 60_000,
};

export type Timeouts = typeof TIMEOUTS;

/** Everything from one `connect` to its `close`. */
export class Session {
  private readonly closing = new AbortController();
  private readonly transport: Transport;
  private readonly api: Api;
  private receiver: Receiver | undefined;
  private publisher: Publisher | undefined;
  private splitEvents: SplitEvents | undefined;
  private isOpen = false;
  private loss: GatewayError | undefined;
  private closed: Promise<void> | undefined;

  constructor(
    private readonly config: SlackConfig,
    private readonly context: ConnectorContext,
    private readonly memory: Memory,
    private readonly timeouts: Timeouts,
  ) {
    const { signal } = this.closing;
    const { proxy, log } = context;
    setMaxListeners(0, signal);
    this.transport = new Transport({ apiUrl: config.apiUrl, proxy, requestMs: timeouts.requestMs, log });
    this.api = new Api(config.botToken, this.transport, memory.limits, signal, (error) => this.lose(error));
  }

  /** `onWorkspace` is called before the first event can arrive. */
  async open(onWorkspace: (workspace: Workspace) => void): Promise<Workspace> {
    try {
      const workspace = await this.loadWorkspace();
      onWorkspace(workspace);
      // Slack gives each event to any one socket, so a visitor's would take some from the running gateway.
      if (!this.context.visiting) await this.listen(workspace);
      this.assertNotEnded();
      this.isOpen = true;
      return workspace;
    } catch (error) {
      throw this.loss ?? worthRetrying(toGatewayError(error, 'not_connected'));
    }
  }

  close(): Promise<void> {
    return (this.closed ??= this.shutDown());
  }

  private async loadWorkspace(): Promise<Workspace> {
    const { api, memory } = this;
    const { queryMs } = this.timeouts;
    const self = await logIn(api);
    if (self.isRotating) this.context.log.warn(`botToken will expire within 12 hours. ${ROTATION_FIX}`);
    const channels = new Channels(api, (name) => memory.speakers.sawChannel(name));
    await channels.load();
    const users = new Users(api, memory.people, self.teamId, queryMs);
    return { api, self, channels, users, memberIds: new MemberIds(api, queryMs), memory };
  }

  private async listen(workspace: Workspace): Promise<void> {
    const { context } = this;
    const lost = (error: GatewayError): void => this.lose(error);
    const splitEvents = new SplitEvents(context, {
      minuteMs: this.timeouts.minuteMs,
      isBeingRead: (channel) => [...this.memory.historyReads].some((read) => read.channel === channel),
      recount: () => this.receiver?.recount?.(),
    });
    this.splitEvents = splitEvents;
    this.publisher = new Publisher(context, workspace, splitEvents, this.timeouts.lookUpMs);
    const deliveries = new Deliveries(context, workspace, this.publisher, lost);
    const interactions = new Interactions(context, workspace, this.publisher);
    const receiver = await this.createReceiver({
      context,
      receive: (body) => deliveries.receive(body),
      interact: (body) => interactions.receive(body),
      split: (isSplit) => (isSplit ? splitEvents.begin() : splitEvents.end()),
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
    if (this.closing.signal.aborted) throw closed();
  }

  private lose(error: GatewayError): void {
    if (this.loss || this.closing.signal.aborted) return;
    this.loss = error;
    this.splitEvents?.end();
    if (this.isOpen) this.context.lost(error);
  }

  private async shutDown(): Promise<void> {
    this.closing.abort();
    this.splitEvents?.end();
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
  if (error.retryable || isBadToken(error) || error instanceof WrongKindOfToken) return error;
  return new GatewayError(error.code, error.message, { retryable: true, cause: error });
}
