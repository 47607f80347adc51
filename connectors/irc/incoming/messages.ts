import type { Line } from 'irc-framework';
import type { ConnectorContext, Origin } from '../../../shared/connector.js';
import { stripIrcCodes } from '../../../shared/text/irc-codes.js';
import type { EventDetail } from '../../../shared/wire.js';
import type { Commands } from '../session/commands.js';
import type { Handshake } from '../session/login.js';
import type { History } from './history.js';
import type { Identity } from '../session/identity.js';
import type { Joins } from '../session/channels.js';
import type { Nick } from '../session/nick.js';
import type { Roster } from '../members/member-list.js';
import type { ServerRules } from '../session/server-rules.js';

interface Parts {
  readonly identity: Identity;
  readonly rules: ServerRules;
  readonly roster: Roster;
  readonly history: History;
  readonly handshake: Handshake;
  readonly nick: Nick;
  readonly joins: Joins;
  readonly commands: Commands;
}

const ACTION = /^\x01ACTION(?: |\x01?$)/i;
/** Anyone can ask, and each answer takes a line that the bot could have spoken. */
const VERSION_EVERY_MS = 5000;

/** Turns what people do into messages and events, and keeps the roster in step. */
export class Inbound {
  private versionSentAt = -Infinity;

  constructor(
    private readonly context: ConnectorContext,
    private readonly parts: Parts,
  ) {}

  /** PRIVMSG and NOTICE. */
  onText(line: Line): void {
    const { rules, roster, history, handshake, nick, commands } = this.parts;
    const [target = '', written] = line.params;
    if (line.nick === '' || written === undefined) return;
    if (nick.isOurs(line.nick)) {
      commands.onEcho(target, written, line.tags.msgid);
      return;
    }

    let room = roster.find(target);
    const audience = room ? undefined : rules.audienceOf(target);
    const place = audience ? target.slice(audience.length) : target;
    room ??= roster.find(place);
    const isDirect = !room && !rules.isChannel(place);
    // What is left is a broadcast to a whole server.
    if (isDirect && !nick.isOurs(rules.recipientOf(target))) return;
    if (room && history.predatesJoin(line, room) && !handshake.has('batch')) {
      this.context.dropped('older_than_join');
      return;
    }

    const channel = isDirect ? line.nick : (room?.name ?? place);
    const isCtcp = written.startsWith('\x01');
    if (line.command === 'NOTICE') {
      if (!isCtcp)
        this.context.event({ ...originOf(line, channel), isDirect, kind: 'notice', text: written });
    } else if (!isCtcp) this.publish(line, channel, isDirect, written, audience);
    else if (ACTION.test(written))
      this.publish(line, channel, isDirect, written.slice(8).replace(/\x01$/, ''), audience);
    else if (/^\x01VERSION\b/i.test(written)) this.tellVersion(line.nick);
  }

  /** Returns false for a command that is none of ours. */
  onChange(line: Line): boolean {
    const { rules, roster, nick, joins } = this.parts;
    const [first = '', second = '', ...rest] = line.params;
    switch (line.command) {
      case 'JOIN':
        if (nick.isOurs(line.nick))
          roster.enter(joins.onJoined(first), Date.parse(line.tags.time ?? '') || undefined);
        roster.add(first, line.nick);
        this.tell(line, first, { kind: 'join' });
        return true;
      case 'PART':
        this.tell(line, first, { kind: 'part', reason: second });
        this.remove(first, line.nick);
        return true;
      case 'KICK':
        this.tell(line, first, { kind: 'kick', target: second, reason: rest[0] ?? '' });
        this.remove(first, second);
        if (nick.isOurs(second)) joins.onKicked(first);
        return true;
      case 'QUIT':
        for (const channel of roster.removeEverywhere(line.nick))
          this.tell(line, channel, { kind: 'quit', reason: first });
        nick.onFreed(line.nick);
        return true;
      case 'NICK':
        if (first !== '') this.rename(line, first);
        return true;
      case 'TOPIC':
        this.tell(line, first, { kind: 'topic', topic: second });
        return true;
      case 'MODE': {
        const changes = rules.parseModes(second, rest);
        if (changes.length > 0) this.tell(line, first, { kind: 'mode', changes });
        // Some services mark a login only by this user mode.
        if (nick.isOurs(first) && changes.some(({ mode, added }) => added && mode === 'r')) joins.retryNow();
        return true;
      }
      default:
        return false;
    }
  }

  private publish(
    line: Line,
    channel: string,
    isDirect: boolean,
    text: string,
    audience: string | undefined,
  ): void {
    const { nick, ident, hostname, tags, params } = line;
    const action = text !== params[1];
    const plainText = stripIrcCodes(text);
    this.context.message({
      channel,
      nick,
      ident: ident || UNKNOWN,
      userHost: hostname || UNKNOWN,
      isDirect,
      time: timeOf(line),
      account: tags.account,
      isBot: isBot(line),
      text,
      action: action || undefined,
      messageId: tags.msgid,
      replyTo: tags['+draft/reply'] ?? tags['+reply'],
      mentionsBot: this.parts.nick.isMentionedIn(plainText) || undefined,
      plainText: plainText === text ? undefined : plainText,
      audience,
      rawEvent: {
        type: action ? 'action' : 'privmsg',
        nick,
        ident,
        hostname,
        target: params[0],
        message: text,
        tags,
      },
    });
  }

  private rename(line: Line, newNick: string): void {
    const { roster, nick } = this.parts;
    const channels = roster.removeEverywhere(line.nick);
    for (const channel of channels) {
      roster.add(channel, newNick);
      this.tell(line, channel, { kind: 'nick', newNick });
    }
    if (nick.isOurs(line.nick)) nick.become(newNick);
    else nick.onFreed(line.nick);
  }

  private remove(channel: string, who: string): void {
    if (this.parts.nick.isOurs(who)) this.parts.roster.leave(channel);
    else this.parts.roster.remove(channel, who);
  }

  /** What we do ourselves is no news, and a module that greets would greet the bot. */
  private tell(line: Line, channel: string, detail: EventDetail): void {
    const room = this.parts.roster.find(channel);
    if (room && !this.parts.nick.isOurs(line.nick))
      this.context.event({ ...originOf(line, room.name), ...detail });
  }

  private tellVersion(asker: string): void {
    if (performance.now() - this.versionSentAt < VERSION_EVERY_MS || /^[:$]|,/.test(asker)) return;
    this.versionSentAt = performance.now();
    const line = `NOTICE ${asker} :\x01VERSION ${this.parts.identity.version}\x01`;
    this.parts.commands.run({ line, verb: 'NOTICE', target: asker }, 'chat').catch(() => undefined);
  }
}

/** Stands for an ident or host that the server left out. It matches no real one. */
const UNKNOWN = '*';

function originOf(line: Line, channel: string): Origin {
  return {
    channel,
    nick: line.nick || line.prefix || UNKNOWN,
    ident: line.ident || UNKNOWN,
    userHost: line.hostname || UNKNOWN,
    isDirect: false,
    time: timeOf(line),
    account: line.tags.account,
    isBot: isBot(line),
  };
}

function timeOf({ tags: { time } }: Line): string | undefined {
  if (time === undefined) return undefined;
  const date = new Date(time);
  return Number.isNaN(date.getTime()) ? undefined : date.toISOString();
}

function isBot({ tags }: Line): true | undefined {
  return (tags.bot ?? tags['draft/bot'] ?? tags['inspircd.org/bot']) === undefined ? undefined : true;
}
