import { RequestMethod } from '@discordjs/rest';
import { Routes } from 'discord-api-types/v10';
import { GatewayError } from '../../../shared/errors.js';
import type { Addresses } from '../session/addresses.js';
import type { DiscordApi } from '../session/api.js';
import { type Channel, isForum, isTextChannel, isThread } from '../session/channel-kinds.js';
import type { Channels } from '../session/channels.js';
import { checkedId } from '../session/ids.js';
import { printable } from './render.js';

export const TOPIC_LIMIT = 1024;

const FORUM_TOPIC_LIMIT = 4096;
const CUSTOM_EMOJI = /^(?:<a?:)?(\w{1,32}:\d{17,20})>?$/;
const UNICODE_EMOJI = /^(?=.*[^\0-\x7f])[\p{Emoji}\p{Emoji_Component}]{1,16}$/u;

/** The control actions other than queries, edits and deletions. `channel` is an id or a name throughout. */
export class Actions {
  constructor(
    private readonly api: DiscordApi,
    private readonly channels: Channels,
    private readonly addresses: Addresses,
  ) {}

  /** A bot is in every channel that it may view, so for those this only checks that it may. */
  async join(channel: string): Promise<void> {
    const found = await this.fetch(channel);
    if (!isThread(found)) return;
    await this.api.request(RequestMethod.Put, ownMembership(found));
    this.channels.setJoined(found.id, true);
  }

  async part(channel: string): Promise<void> {
    const found = await this.fetch(channel);
    if (!isThread(found)) {
      const message =
        'On Discord a bot can leave only threads. To keep it out of a channel, deny it View Channel';
      throw new GatewayError('unsupported', message);
    }
    await this.api.request(RequestMethod.Delete, ownMembership(found));
    this.channels.setJoined(found.id, false);
  }

  async setTopic(channel: string, text: string): Promise<void> {
    const found = await this.fetch(channel);
    if (!isTextChannel(found) && !isForum(found)) {
      throw new GatewayError('unsupported', 'This kind of Discord channel has no topic');
    }
    const topic = printable(text);
    const limit = isForum(found) ? FORUM_TOPIC_LIMIT : TOPIC_LIMIT;
    if (Array.from(topic).length > limit) {
      throw new GatewayError('too_large', `This Discord channel's topic holds ${limit} characters at most`);
    }
    await this.api.request(RequestMethod.Patch, Routes.channel(found.id), { body: { topic } });
  }

  async react(channel: string, messageId: string, emoji: string, added: boolean): Promise<void> {
    const name = UNICODE_EMOJI.test(emoji) ? emoji : CUSTOM_EMOJI.exec(emoji)?.[1];
    if (!name) {
      const message = `Discord takes an emoji as the character itself or as name:id, not as "${emoji}"`;
      throw new GatewayError('invalid_request', message);
    }
    const channelId = await this.addresses.channelId(channel);
    const route = Routes.channelMessageOwnReaction(channelId, checkedId(messageId, 'messageId'), name);
    await this.api.request(added ? RequestMethod.Put : RequestMethod.Delete, route);
  }

  async typing(channel: string): Promise<void> {
    await this.api.request(RequestMethod.Post, Routes.channelTyping(await this.addresses.channelId(channel)));
  }

  private async fetch(channel: string): Promise<Channel> {
    return this.api.get(Routes.channel(await this.addresses.channelId(channel)));
  }
}

/** `Routes.threadMembers` would percent-encode the `@`, which is not the path that Discord documents. */
function ownMembership(thread: Channel): `/${string}` {
  return `${Routes.threadMembers(thread.id)}/@me`;
}
