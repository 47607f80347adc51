import type { ChatPostEphemeralResponse, ChatPostMessageResponse } from '@slack/web-api';
import type { OutgoingMessage, OutgoingPart } from '../../../shared/connector.js';
import { pause } from '../../../shared/deadline.js';
import { isChannelId, isDirectId, isUserId, parsePlace, type Place } from '../ids.js';
import type { Arguments } from '../session/api.js';
import { refusalOf } from '../session/failures.js';
import type { Pacer } from '../session/pacing.js';
import type { Workspace } from '../session/workspace.js';
import { messageShowing, upload } from './files.js';
import type { Post } from './render.js';
import { respond } from './response-urls.js';
import { cleanText } from './text.js';

const NOT_A_MEMBER = /^(?:not_in_channel|channel_not_found|user_not_in_channel)$/;

/** The id of the conversation that a send's `channel` stands for: a channel, or a person in private. */
export function conversationOf(
  { users, channels, memory }: Workspace,
  channel: string,
  toUser = false,
): Promise<string> {
  if (toUser || isUserId(channel)) return users.directChannel(channel);
  const speaker = isChannelId(channel) ? undefined : memory.speakers.personFor(channel);
  return speaker ? users.directChannel(speaker) : channels.resolve(channel);
}

/** Posts one part of a message, by whichever of Slack's methods can show it. */
export class Sender {
  constructor(
    private readonly workspace: Workspace,
    private readonly pacer: Pacer | undefined,
  ) {}

  async send(part: OutgoingPart, post: Post): Promise<string | undefined> {
    const { api } = this.workspace;
    const { message } = part;
    if (message.as) await api.requireScope('chat:write.customize', 'posting under another name');
    if (message.files?.length) await api.requireScope('files:write', 'sending files');
    if (message.visibleTo !== undefined) return this.sendPrivately(part, post, message.visibleTo);

    const place = parsePlace(message.channel);
    const channel = await conversationOf(this.workspace, place.channel, message.toUser);
    try {
      // Threads do not nest, so an answer to a message in one goes to that thread.
      return await this.post(part, post, { channel, thread: place.thread ?? message.replyTo });
    } catch (error) {
      if (await this.hasMoved(place.channel, channel, error)) return this.send(part, post);
      // The address that came with a slash command takes neither files nor a persona.
      const canRespond = isNotAMember(error) && !message.files?.length && !message.as;
      const url = canRespond && this.workspace.memory.responseUrls.take(channel, message.trace);
      if (!url) throw error;
      // Two other people's private chat was published as `isDirect`, so the answer is for its sender alone.
      const audience = isDirectId(channel) ? 'ephemeral' : 'in_channel';
      part.assertWanted();
      await respond(api.transport, url, {
        ...contentOf(post),
        mrkdwn: post.mrkdwn,
        thread_ts: place.thread,
        response_type: audience,
      });
      return undefined;
    }
  }

  /** Whether a channel's name now stands for another id, in an app that does not hear of such a change. */
  private async hasMoved(given: string, id: string, error: unknown): Promise<boolean> {
    const { channels } = this.workspace;
    if (refusalOf(error) !== 'channel_not_found' || given === id || isDirectId(id)) return false;
    await channels.reloadIfOld();
    return !channels.isIn(id) && channels.joinedIds(given).length > 0;
  }

  /** Ephemeral where Slack allows it, and else in a direct message. Never in public. */
  private async sendPrivately(part: OutgoingPart, post: Post, person: string): Promise<string | undefined> {
    const { api, users, memory } = this.workspace;
    const { message } = part;
    const user = await users.idOf(person);
    if (!message.files?.length) {
      const place = parsePlace(message.channel);
      const channel = await conversationOf(this.workspace, place.channel, message.toUser);
      part.assertWanted();
      try {
        // `replyTo` is left out: an ephemeral post cannot begin a thread, and would not be shown at all.
        const args = { channel, user, thread_ts: place.thread, ...contentOf(post), ...personaOf(message) };
        return (await api.call<ChatPostEphemeralResponse>('chat.postEphemeral', args)).message_ts;
      } catch (error) {
        if (!isNotAMember(error)) throw error;
      }
      const url = memory.responseUrls.takeFor(channel, user);
      if (url) {
        part.assertWanted();
        await respond(api.transport, url, { ...contentOf(post), response_type: 'ephemeral' });
        return undefined;
      }
    }
    return this.post(part, post, { channel: await users.directChannel(user), thread: undefined });
  }

  private async post(part: OutgoingPart, post: Post, place: Place): Promise<string | undefined> {
    if (post.hasFiles) return this.postFiles(part, post, place);
    const { api } = this.workspace;
    const { channel, thread } = place;
    const { text, mrkdwn, blocks, attachments } = post;
    await this.takeTurn(part, channel);
    const args = {
      channel,
      text,
      mrkdwn,
      blocks,
      attachments,
      thread_ts: thread,
      ...personaOf(part.message),
    };
    const posted = await (post.isMe
      ? api.call<ChatPostMessageResponse>('chat.meMessage', { channel, text })
      : api.call<ChatPostMessageResponse>('chat.postMessage', args));
    return posted.ts;
  }

  private async postFiles(
    part: OutgoingPart,
    { text, blocks }: Post,
    place: Place,
  ): Promise<string | undefined> {
    const { api } = this.workspace;
    const ids = await Promise.all((part.message.files ?? []).map((file) => upload(api, file)));
    await this.takeTurn(part, place.channel);
    await api.call('files.completeUploadExternal', {
      files: ids.map((id) => ({ id })),
      channel_id: place.channel,
      thread_ts: place.thread,
      ...(blocks ? { blocks } : { initial_comment: text }),
      ...personaOf(part.message),
    });
    return messageShowing(api, ids[0] ?? '', place.channel);
  }

  private async takeTurn(part: OutgoingPart, channel: string): Promise<void> {
    const waitMs = this.pacer?.reserve(channel, performance.now());
    if (waitMs) await pause(waitMs, this.workspace.api.closing);
    part.assertWanted();
  }
}

function contentOf({ text, blocks, attachments }: Post): Arguments {
  return { text, blocks, attachments };
}

function personaOf({ as }: OutgoingMessage): Arguments | undefined {
  return as && { username: cleanText(as.name), icon_url: as.iconUrl };
}

function isNotAMember(error: unknown): boolean {
  return NOT_A_MEMBER.test(refusalOf(error) ?? '');
}
