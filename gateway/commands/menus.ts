import type { SlashCommand } from '../../shared/connector-rich.js';
import { HELP_SUBJECTS } from '../../shared/help-subjects.js';
import { parsePayload } from '../bus/payload.js';
import type { Listening } from '../bus/subscriptions.js';
import type { Connection } from '../connection/connection.js';
import type { Current } from '../connection/current.js';
import type { Services } from '../services.js';
import { HelpList } from './help-list.js';
import { Menu } from './menu.js';

interface Served {
  readonly current: Current;
  readonly connection: Pick<Connection, 'on' | 'status'>;
}

const TICK_MS = 250;
/** How long modules have to answer a request for their help. */
const ANSWER_MS = 3000;
/** Changes that come together are registered together, unless they never end. */
const QUIET_MS = 1000;
const LONGEST_WAIT_MS = 15_000;
/** A module that restarts takes its help away and brings it back. */
const REMOVAL_MS = 10_000;

/** Collects the modules' help for the whole process, and passes it to each connection with `commands.native`. */
export class Menus {
  private readonly help: HelpList;
  private readonly subscriptions: Listening[];
  private readonly ticker = setInterval(() => this.tick(performance.now()), TICK_MS);
  private menus = new Map<Served, Menu>();
  private commands: readonly SlashCommand[] | undefined;
  /** The link to NATS over which we last asked. What was published while it was down has passed us by. */
  private askedOver: number | undefined;
  private answeredAt = Infinity;
  private change: { since: number; dueAt: number } | undefined;

  constructor(private readonly services: Pick<Services, 'bus' | 'log' | 'metrics'>) {
    const { bus, log } = services;
    this.help = new HelpList(log);
    this.subscriptions = [
      bus.subscribe(HELP_SUBJECTS.update, ({ data }) => {
        this.help.update(parsePayload(data));
        this.settleIn(QUIET_MS);
      }),
      bus.subscribe(HELP_SUBJECTS.remove, ({ data }) => {
        this.help.remove(parsePayload(data));
        this.settleIn(REMOVAL_MS);
      }),
    ];
    this.tick(performance.now());
  }

  /** Call it again after each reload. */
  serve(connections: readonly Served[]): void {
    this.menus = new Map(connections.map((each) => [each, this.menus.get(each) ?? this.menuFor(each)]));
    for (const menu of this.menus.values()) menu.refresh();
  }

  close(): void {
    clearInterval(this.ticker);
    for (const subscription of this.subscriptions) subscription.unsubscribe();
    this.commands = undefined;
  }

  private menuFor({ current, connection }: Served): Menu {
    const menu = new Menu(current, this.services.metrics, () => this.commands);
    connection.on({ connected: () => menu.connected(), offline: () => menu.disconnected() });
    if (connection.status().state === 'connected') menu.connected();
    return menu;
  }

  private settleIn(ms: number): void {
    const now = performance.now();
    const { since = now, dueAt = now } = this.change ?? {};
    this.change = { since, dueAt: Math.min(Math.max(dueAt, now + ms), since + LONGEST_WAIT_MS) };
  }

  private tick(now: number): void {
    const { bus } = this.services;
    if (!bus.isUp) return;
    if (this.askedOver !== bus.upSince) {
      this.askedOver = bus.upSince;
      this.answeredAt = now + ANSWER_MS;
      // After an outage, this waits until the modules have had time to subscribe again.
      bus.report('help', HELP_SUBJECTS.request, {});
    }
    if (!this.change || now < Math.max(this.change.dueAt, this.answeredAt)) return;
    this.change = undefined;
    if (this.help.hasHeard) this.commands = this.help.commands;
    for (const menu of this.menus.values()) menu.refresh();
  }
}
