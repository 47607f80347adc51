import type { Line } from 'irc-framework';
import type { ConnectorContext } from '../../../shared/connector.js';
import type { EventDetail } from '../../../shared/wire.js';
import { type MemberList, UNKNOWN } from '../members/member-list.js';
import type { Bouncer } from '../session/bouncer.js';
import type { Channels } from '../session/channels.js';
import type { Commands } from '../session/commands.js';
import type { Login } from '../session/login.js';
import type { Nick } from '../session/nick.js';
import type { ServerRules } from '../session/server-rules.js';
import { originOf, replyOf } from './text.js';

interface Parts {
  rules: ServerRules;
  members: MemberList;
  nick: Nick;
  login: Login;
  commands: Commands;
  channels: Channels;
  bouncer: Bouncer;
}

/** Turns what people do into events, and keeps the member list in step. */
export class Events {
  constructor(
    private readonly context: ConnectorContext,
    private readonly parts: Parts,
  ) {}

  /** Returns false for a command that is none of ours. */
  onLine(line: Line): boolean {
    const { members, nick, channels } = this.parts;
    const [first = '', second = ''] = line.params;
    switch (line.command) {
      case 'JOIN':
        if (nick.isOurs(line.nick)) {
          nick.onOwnJoin(line);
          channels.onJoined(line);
        }
        members.add(first, line);
        this.tell(line, first, { kind: 'join' });
        return true;
      case 'PART':
        this.tell(line, first, { kind: 'part', reason: second });
        this.remove(line, first, line.nick);
        return true;
      case 'KICK':
        this.onKick(line, first, second);
        return true;
      case 'QUIT':
        for (const channel of members.removeEverywhere(line.nick))
          this.tell(line, channel, { kind: 'quit', reason: first });
        nick.onFreed(line.nick);
        return true;
      case 'NICK':
        if (first !== '') this.onNick(line, first);
        return true;
      case 'CHGHOST':
        if (second !== '') members.setHost(line.nick, first, second);
        return true;
      case 'TOPIC':
        this.tell(line, first, { kind: 'topic', topic: second });
        return true;
      case 'MODE':
        this.onMode(line, first, second);
        return true;
      case 'TAGMSG':
        this.onTags(line, first);
        return true;
      default:
        return false;
    }
  }

  private onKick(line: Line, channel: string, target: string): void {
    const { members } = this.parts;
    const room = members.find(channel);
    const person = room && members.personIn(room, target);
    const mask = person &&
      person.hostname !== UNKNOWN && { targetIdent: person.ident, targetHost: person.hostname };
    this.tell(line, channel, { kind: 'kick', target, reason: line.params[2] ?? '', ...mask });
    this.remove(line, channel, target);
  }

  private onNick(line: Line, newNick: string): void {
    const { members, nick } = this.parts;
    for (const channel of members.rename(line.nick, newNick))
      this.tell(line, channel, { kind: 'nick', newNick });
    if (nick.isOurs(line.nick)) nick.onRenamed(newNick);
    else nick.onFreed(line.nick);
  }

  private onMode(line: Line, target: string, letters: string): void {
    const { rules, members, nick, login, commands, channels, bouncer } = this.parts;
    const changes = rules.parseModes(letters, line.params.slice(2));
    const room = members.find(target);
    // A bouncer offers `multi-prefix` whether or not its network has it.
    if (room) members.changeModes(room, changes, login.has('multi-prefix') && !bouncer.isPresent);
    if (changes.length > 0) this.tell(line, target, { kind: 'mode', changes });
    if (!nick.isOurs(target)) return;
    commands.onAnswer('MODE', target);
    // Some services mark a login only by this user mode.
    if (changes.some(({ mode, added }) => added && mode === 'r')) channels.retryNow();
  }

  private onTags(line: Line, target: string): void {
    const { nick, commands } = this.parts;
    if (nick.isOurs(line.nick)) {
      commands.onAnswer('TAGMSG', target);
      return;
    }
    const [added, removed, messageId] = [
      line.tags['+draft/react'],
      line.tags['+draft/unreact'],
      replyOf(line),
    ];
    const emoji = added ?? removed;
    if (!emoji || !messageId) return;
    const detail = { kind: 'reaction', messageId, emoji, added: added !== undefined } as const;
    if (nick.isOurs(target) && line.nick)
      this.context.event({ ...originOf(line, line.nick, true), ...detail });
    else this.tell(line, target, detail);
  }

  private remove(line: Line, channel: string, who: string): void {
    if (this.parts.nick.isOurs(who)) this.parts.channels.onLeft(channel, line);
    else this.parts.members.remove(channel, who);
  }

  /** What we do ourselves is no news, and a module that greets would greet the bot. */
  private tell(line: Line, channel: string, detail: EventDetail): void {
    const { members, nick } = this.parts;
    const room = members.find(channel);
    if (room && !nick.isOurs(line.nick) && !nick.isOurVisitor(line))
      this.context.event({ ...originOf(line, room.name), ...detail });
  }
}
