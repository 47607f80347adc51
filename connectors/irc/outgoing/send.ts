import framework from 'irc-framework';
import type { OutgoingPart } from '../../../shared/connector.js';
import type { IrcConfig } from '../config.js';
import type { Bouncer } from '../session/bouncer.js';
import type { Commands } from '../session/commands.js';
import type { Login } from '../session/login.js';
import type { Nick } from '../session/nick.js';
import type { ServerRules } from '../session/server-rules.js';

interface Parts {
  rules: ServerRules;
  commands: Commands;
  login: Login;
  nick: Nick;
  bouncer: Bouncer;
}

/** Such as `NickServ` or `Q@CServe.quakenet.org`. */
const SERVICE = /^\w*serv$|^\w+@/i;

/** Writes one line of a message. */
export class Sender {
  hasWrittenToServices = false;

  constructor(
    private readonly config: IrcConfig,
    private readonly parts: Parts,
  ) {}

  send({ message, text, index, assertWanted }: OutgoingPart): Promise<string | undefined> {
    const { kind, replyTo, channel: target } = message;
    const verb = kind === 'notice' ? 'NOTICE' : 'PRIVMSG';
    const body = kind === 'action' ? `\x01ACTION ${text}\x01` : text;
    const isReply = replyTo !== undefined && index === 0 && this.parts.login.has('message-tags');
    const line = `${isReply ? `@${replyTags(replyTo)} ` : ''}${verb} ${target} :${body}`;
    if (!this.parts.rules.isChannel(target) && SERVICE.test(target)) this.hasWrittenToServices = true;
    return this.parts.commands.run(
      { line, verb, target, text: body, isAnswered: this.isEchoed(target), beforeWrite: assertWanted },
      'chat',
    );
  }

  /** Whether an echo will show that the network took a line. */
  isEchoed(target: string): boolean {
    const { login, nick, bouncer } = this.parts;
    // ZNC echoes by itself, where soju passes on the echo of a network that has one.
    const hasEcho = login.has('echo-message') && bouncer.software !== 'ZNC';
    // A message to ourselves comes back twice, and the second would confirm the next.
    return this.config.floodControl && hasEcho && !nick.isOurs(target);
  }
}

/** Clients know the tag by one name or the other. */
export function replyTags(messageId: string): string {
  const value = framework.MessageTags.encodeValue(messageId);
  return `+reply=${value};+draft/reply=${value}`;
}
