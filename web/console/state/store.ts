import type { Address, ChatEvent, Envelope } from '../../../shared/client/index.js';
import type { ListedConnection, StreamEvent } from '../../answers.js';
import type { Channel } from './channel.js';
import { Connection, nameOf } from './connection.js';
import {
  clock,
  describeFailure,
  describeGap,
  eventLine,
  heardLine,
  type Line,
  makeLine,
  sentLine,
} from './lines.js';

export type Link =
  { state: 'starting' | 'live' | 'no_nats' | 'no_server' } | { state: 'refused'; reason: string };

export interface Problem {
  kind: 'failure' | 'gap';
  line: Line;
  connection: Connection;
  channel: string | undefined;
  /** What was not delivered, if this page saw it. */
  words?: string;
}

const MOST_PROBLEMS = 200;
/** However fast chat comes, the page is drawn no more often than this. */
const DRAW_MS = 80;
const MEMBER_EVENTS = new Set(['join', 'part', 'quit', 'kick', 'nick', 'mode']);

/** All that the page knows. Views read it as they are drawn, and `onChange` has them drawn again. */
export class Store {
  link: Link = { state: 'starting' };
  hasListed = false;
  /** Newest first. */
  problems: Problem[] = [];
  problemCount = 0;
  private readonly byName = new Map<string, Connection>();
  private lostAt: Date | undefined;
  private isDrawDue = false;

  constructor(private readonly onChange: () => void) {}

  /** Those that a gateway has ever listed, in order of name. */
  get connections(): Connection[] {
    return [...this.byName.values()]
      .filter(({ replicas }) => replicas.length > 0)
      .sort((a, b) => nameOf(a).localeCompare(nameOf(b)));
  }

  changed(): void {
    if (this.isDrawDue) return;
    this.isDrawDue = true;
    setTimeout(() => {
      this.isDrawDue = false;
      this.onChange();
    }, DRAW_MS);
  }

  setLink(link: Link): void {
    if (this.link.state === 'live' && link.state !== 'live') this.lostAt = new Date();
    if (this.lostAt && link.state === 'live') {
      const note = makeLine('event', `This page was cut off from ${clock(this.lostAt)} until now.`);
      for (const { channels } of this.connections) for (const channel of channels) channel.add(note);
      this.lostAt = undefined;
    }
    this.link = link;
    this.changed();
  }

  setConnections(listed: ListedConnection[]): void {
    for (const address of listed) this.connection(address);
    for (const [name, connection] of this.byName) {
      connection.update(listed.filter((each) => nameOf(each) === name));
    }
    this.hasListed = true;
    this.changed();
  }

  take({ name, data }: Exclude<StreamEvent, { name: 'bus' }>): void {
    const connection = this.connection(data);
    if (name === 'message') {
      const channel = channelOf(connection, data);
      channel.add(heardLine(data));
      channel.unread++;
      connection.traffic.count('incoming');
    } else if (name === 'send') {
      const channel = connection.find(data.channel) ?? connection.channel(data.channel);
      channel.add(sentLine(data, connection.replicas[0]?.nick || 'bot'));
      connection.traffic.count('outgoing');
    } else if (name === 'event') {
      const channel = channelOf(connection, data);
      channel.add(eventLine(data));
      if (MEMBER_EVENTS.has(data.kind)) channel.memberChanges++;
    } else if (name === 'gap') {
      this.report({
        kind: name,
        line: makeLine('problem', describeGap(data)),
        connection,
        channel: data.channel,
      });
    } else {
      const { channel, trace } = data;
      const words = connection.find(channel ?? '')?.textSentWith(trace);
      this.report({
        kind: name,
        line: makeLine('problem', describeFailure(data)),
        connection,
        channel,
        words,
      });
    }
    this.changed();
  }

  private report(problem: Problem): void {
    const { kind, line, connection, channel } = problem;
    this.problems = [problem, ...this.problems.slice(0, MOST_PROBLEMS - 1)];
    this.problemCount++;
    if (channel !== undefined) connection.find(channel)?.add(line);
    else if (kind === 'gap') for (const each of connection.channels) each.add(line);
  }

  private connection(address: Address): Connection {
    const connection = this.byName.get(nameOf(address)) ?? new Connection(address.platform, address.instance);
    this.byName.set(nameOf(address), connection);
    return connection;
  }
}

function channelOf(connection: Connection, origin: Envelope | ChatEvent): Channel {
  const channel = connection.channel(origin.channel);
  channel.isDirect = origin.isDirect;
  if (!channel.isJoined) channel.name = (origin.isDirect ? origin.nick : origin.channelName) || channel.name;
  return channel;
}
