import type { Line } from 'irc-framework';
import type { ConnectorContext } from '../../../shared/connector.js';
import type { MemberList } from '../members/member-list.js';
import { isNick } from '../outgoing/render.js';
import type { Commands } from '../session/commands.js';
import type { Login } from '../session/login.js';
import type { Nick } from '../session/nick.js';
import type { ServerRules } from '../session/server-rules.js';
import { predatesJoin, type Replays } from './replays.js';
import { originOf, toMessage } from './text.js';

interface Parts {
  rules: ServerRules;
  members: MemberList;
  nick: Nick;
  login: Login;
  commands: Commands;
  replays: Replays;
}

/** Anyone can ask, and each answer takes a line that the bot could have spoken. */
const VERSION_EVERY_MS = 5000;

/** Passes on what people say, live. */
export class Messages {
  private versionSentAt = -Infinity;

  constructor(
    private readonly context: ConnectorContext,
    private readonly version: string,
    private readonly parts: Parts,
  ) {}

  /** PRIVMSG and NOTICE. */
  onText(line: Line): void {
    const { rules, members, nick, login, commands, replays } = this.parts;
    const [target = '', written] = line.params;
    if (written === undefined) return;
    let room = members.find(target);
    if (room && predatesJoin(line, room) && !login.has('batch')) {
      replays.onUnbatched(room, line);
      if (!this.context.catchUp) this.context.dropped('older_than_join');
      return;
    }
    if (room) replays.onLive(room, line);
    if (nick.isOurs(line.nick)) {
      commands.onEcho(target, written, line.tags.msgid);
      return;
    }
    if (nick.isOurVisitor(line)) return;

    const audience = room ? undefined : rules.audienceOf(target);
    const place = audience ? target.slice(audience.length) : target;
    room ??= members.find(place);
    const isDirect = !room && !rules.isChannel(place);
    // What is left is a broadcast to a whole server.
    if (isDirect && !nick.isOurs(rules.recipientOf(target))) return;
    if (room) members.onSeen(room, line);

    const channel = isDirect ? line.nick : (room?.name ?? place);
    if (line.command === 'NOTICE') {
      if (!written.startsWith('\x01'))
        this.context.event({ ...originOf(line, channel, isDirect), kind: 'notice', text: written });
      return;
    }
    const message = toMessage(line, { channel, isDirect, audience }, nick);
    if (message) this.context.message(message);
    else if (/^\x01VERSION\b/i.test(written)) this.tellVersion(line.nick);
  }

  private tellVersion(asker: string): void {
    if (performance.now() - this.versionSentAt < VERSION_EVERY_MS || !isNick(asker)) return;
    this.versionSentAt = performance.now();
    const line = `NOTICE ${asker} :\x01VERSION ${this.version}\x01`;
    this.parts.commands.run({ line, verb: 'NOTICE', target: asker }, 'chat').catch(() => undefined);
  }
}
