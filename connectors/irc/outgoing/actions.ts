import framework from 'irc-framework';
import { GatewayError } from '../../../shared/errors.js';
import type { Command } from '../session/commands.js';
import type { Link } from '../session/link.js';
import type { Priority } from '../session/pacer.js';
import { checkKey, checkName, withText } from './render.js';
import { replyTags } from './send.js';

/** Soon after this the caller is told that its action timed out, and then the action must not happen. */
const ACTION_WAIT_MS = 4000;
/** The least time between two typing notices to one place, by IRCv3. */
const TYPING_EVERY_MS = 3000;

/** What a module can have the bot do, other than speak. */
export class Actions {
  private readonly typedAt = new Map<string, number>();

  constructor(
    private readonly link: Link,
    /** The bytes of a line that are ours to fill. */
    private readonly room: number,
  ) {}

  async join(channel: string, key?: string): Promise<void> {
    await this.link.live().channels.join(this.checkChannel(channel), checkKey(key));
  }

  async part(channel: string): Promise<void> {
    await this.link.live().channels.part(this.checkChannel(channel));
  }

  async kick(channel: string, nick: string, reason = ''): Promise<void> {
    const line = withText(`KICK ${this.checkChannel(channel)} ${checkName(nick, 'nick')}`, reason, this.room);
    await this.run({ line, verb: 'KICK', target: channel, subject: nick }, 'command');
  }

  async setTopic(channel: string, topic: string): Promise<void> {
    const line = withText(`TOPIC ${this.checkChannel(channel)}`, topic, this.room);
    const { topicBytes } = this.link.live().rules;
    // The server would cut it short, and report no error.
    if (Buffer.byteLength(topic) > topicBytes)
      throw new GatewayError('too_large', `A topic on this server must fit ${topicBytes} bytes.`);
    await this.run({ line, verb: 'TOPIC', target: channel }, 'command');
  }

  async react(tag: 'react' | 'unreact', channel: string, messageId: string, emoji: string): Promise<void> {
    const tags = `${replyTags(messageId)};+draft/${tag}=${framework.MessageTags.encodeValue(emoji)}`;
    await this.sendTags(tags, channel, 'chat');
  }

  async typing(channel: string): Promise<void> {
    const key = this.link.live().rules.fold(channel);
    for (const [place, at] of this.typedAt)
      if (performance.now() - at >= TYPING_EVERY_MS) this.typedAt.delete(place);
    // The last one still shows.
    if (this.typedAt.has(key)) return;
    this.typedAt.set(key, performance.now());
    try {
      await this.sendTags('+typing=active', channel, 'background');
    } catch (error) {
      this.typedAt.delete(key);
      throw error;
    }
  }

  private sendTags(tags: string, target: string, priority: Priority): Promise<void> {
    const line = `@${tags} TAGMSG ${checkName(target, 'channel or nick')}`;
    return this.run(
      { line, verb: 'TAGMSG', target, isAnswered: this.link.live().sender.isEchoed(target) },
      priority,
    );
  }

  private async run(command: Command, priority: Priority): Promise<void> {
    const deadline = performance.now() + ACTION_WAIT_MS;
    const beforeWrite = (): void => {
      if (performance.now() > deadline)
        throw new GatewayError('timeout', 'Flood control held the command for too long, so it was not sent.');
    };
    await this.link.live().commands.run({ ...command, beforeWrite }, priority);
  }

  /** Also keeps out `JOIN 0`, which would leave every channel. */
  private checkChannel(channel: string): string {
    if (this.link.live().rules.isChannel(checkName(channel, 'channel'))) return channel;
    throw new GatewayError('invalid_request', `"${channel}" is not a channel name on this server.`);
  }
}
