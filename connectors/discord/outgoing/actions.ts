import { RequestMethod, Routes } from 'discord.js';
import { GatewayError } from '../../../shared/errors.js';
import type { DiscordApi } from '../session/api.js';
import { type Channel, hasTopic, isThread } from '../session/channel-kinds.js';
import type { Directory } from '../session/channels.js';
import { checkedId } from '../session/ids.js';

export const TOPIC_LIMIT = 1024;

const CUSTOM_EMOJI = /^(?:<a?:)?(\w{1,32}:\d{17,20})>?$/;
const UNICODE_EMOJI = /^(?=.*[^\0-\x7f])[\p{Emoji}\p{Emoji_Component}]{1,16}$/u;

/** The control actions other than queries and edits. `channel` is an id or a name throughout. */
export class Actions {
  constructor(
    private readonly api: DiscordApi,
    private readonly directory: Directory,
  ) {}

  /** A bot is in every channel that it may view, so for those this only checks that it may. */
  async join(channel: string): Promise<void> {
    const found = await this.fetch(channel);
    if (!isThread(found)) return;
    await this.api.request(RequestMethod.Put, ownMembership(found));
    this.directory.setJoined(found.id, true);
  }

  async part(channel: string): Promise<void> {
    const found = await this.fetch(channel);
    if (!isThread(found)) {
      const message =
        'On Discord a bot can leave only threads. To keep it out of a channel, deny it View Channel';
      throw new GatewayError('unsupported', message);
    }
    await this.api.request(RequestMethod.Delete, ownMembership(found));
    this.directory.setJoined(found.id, false);
  }

  async setTopic(channel: string, topic: string): Promise<void> {
    if (Array.from(topic).length > TOPIC_LIMIT) {
      throw new GatewayError('too_large', `A Discord topic holds ${TOPIC_LIMIT} characters at most`);
    }
    const found = await this.fetch(channel);
    if (!hasTopic(found)) throw new GatewayError('unsupported', 'This kind of Discord channel has no topic');
    await this.api.request(RequestMethod.Patch, Routes.channel(found.id), { body: { topic } });
  }

  async deleteMessage(channel: string, messageId: string): Promise<void> {
    const route = Routes.channelMessage(this.directory.resolve(channel), checkedId(messageId, 'messageId'));
    await this.api.request(RequestMethod.Delete, route);
  }

  async react(channel: string, messageId: string, emoji: string, added: boolean): Promise<void> {
    const name = UNICODE_EMOJI.test(emoji) ? emoji : CUSTOM_EMOJI.exec(emoji)?.[1];
    if (!name) {
      const message = `Discord takes an emoji as the character itself or as name:id, not as "${emoji}"`;
      throw new GatewayError('invalid_request', message);
    }
    const channelId = this.directory.resolve(channel);
    const route = Routes.channelMessageOwnReaction(channelId, checkedId(messageId, 'messageId'), name);
    await this.api.request(added ? RequestMethod.Put : RequestMethod.Delete, route);
  }

  async typing(channel: string): Promise<void> {
    await this.api.request(RequestMethod.Post, Routes.channelTyping(this.directory.resolve(channel)));
  }

  private fetch(channel: string): Promise<Channel> {
    return this.api.get(Routes.channel(this.directory.resolve(channel)));
  }
}

/** `Routes.threadMembers` would percent-encode the `@`, which is not the path that Discord documents. */
function ownMembership(thread: Channel): `/${string}` {
  return `${Routes.threadMembers(thread.id)}/@me`;
}
