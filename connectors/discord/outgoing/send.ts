import { RequestMethod } from '@discordjs/rest';
import {
  AllowedMentionsTypes,
  type APIAllowedMentions,
  RESTJSONErrorCodes as Code,
  Routes,
} from 'discord-api-types/v10';
import { LRUCache } from 'lru-cache';
import type { OutgoingMessage, OutgoingPart } from '../../../shared/connector.js';
import type { Persona } from '../../../shared/connector-rich.js';
import { GatewayError } from '../../../shared/errors.js';
import type { Addresses } from '../session/addresses.js';
import type { DiscordApi } from '../session/api.js';
import type { Channels } from '../session/channels.js';
import { isRefusal, lacksPermission } from '../session/failures.js';
import { checkedId } from '../session/ids.js';
import type { Answers } from './answers.js';
import type { Personas } from './personas.js';
import type { Post, Posted } from './post.js';
import { asTyped, MESSAGE_LIMIT, renderPosts } from './render.js';
import { checkFileSizes, personaName, richBody, toUploads } from './rich.js';

interface SenderParts {
  api: DiscordApi;
  channels: Channels;
  addresses: Addresses;
  answers: Pick<Answers, 'waitingFor' | 'fill' | 'whisper'>;
  personas: Personas;
  allowMassMentions: boolean;
}

/** `heading` is the line that names a persona where no webhook can. An edit must keep it. */
type Remembered = Posted & { channelId: string; heading: string };

const REMEMBERED_POSTS = 5000;

/** Posts, edits and deletes messages. */
export class Sender {
  private readonly posts = new LRUCache<string, Remembered>({ max: REMEMBERED_POSTS });

  constructor(private readonly parts: SenderParts) {}

  render(message: OutgoingMessage, heading = headingFor(message.as)): string[] {
    for (const id of message.mentions) checkedId(id, 'Each of mentions');
    if (message.replyTo !== undefined) checkedId(message.replyTo, 'replyTo');
    // What Discord would refuse is found now, before any part is posted.
    if (message.card ?? message.buttons) richBody(message);
    return renderPosts(message, this.parts.allowMassMentions, heading.length);
  }

  async send(part: OutgoingPart): Promise<string> {
    const { addresses, answers, personas, channels } = this.parts;
    const { channel, toUser, visibleTo, as: persona, files, trace } = part.message;
    const channelId = await (toUser ? this.directChannel(channel) : addresses.channelId(channel));
    // Every part checks, so that the first is not posted when the last would be refused.
    if (files) checkFileSizes(files, visibleTo === undefined ? channels.boostTier(channelId) : 0);
    if (visibleTo !== undefined) return this.sendInPrivate(channelId, visibleTo, part);

    const answer = part.index === 0 && !persona ? answers.waitingFor(channelId, trace) : undefined;
    let posted = answer && (await answers.fill(answer, this.postOf(part)));
    if (persona) posted = await personas.post(channelId, persona, this.postOf(part));
    if (posted) return this.remember(posted, channelId, '');

    const heading = headingFor(persona);
    const id = await this.postAsBot(channelId, part, heading, part.message.replyTo);
    return heading
      ? this.remember({ id, route: Routes.channelMessage(channelId, id) }, channelId, heading)
      : id;
  }

  async edit(messageId: string, message: OutgoingMessage): Promise<void> {
    const heading = this.posts.get(messageId)?.heading ?? '';
    const [text = '', ...overflow] = this.render(message, heading);
    if (overflow.length > 0) {
      throw new GatewayError(
        'too_large',
        `An edit must fit one Discord message of ${MESSAGE_LIMIT} characters`,
      );
    }
    const { addresses, channels } = this.parts;
    const channelId = await addresses.channelId(message.channel);
    if (
      message.card &&
      !this.posts.has(messageId) &&
      channels.lacks(channels.get(channelId), 'Embed Links')
    ) {
      throw lacksPermission('Embed Links');
    }
    // An edit replaces the whole post, and Discord keeps whatever is left out.
    const { embeds = [], components = [] } = richBody(message);
    const body = {
      content: heading + text,
      embeds,
      components,
      allowed_mentions: this.allowedMentions(message),
    };
    await this.change(RequestMethod.Patch, channelId, messageId, body);
  }

  async delete(channel: string, messageId: string): Promise<void> {
    await this.change(RequestMethod.Delete, await this.parts.addresses.channelId(channel), messageId);
  }

  private async change(
    method: RequestMethod,
    channelId: string,
    messageId: string,
    body?: object,
  ): Promise<void> {
    const { api, personas } = this.parts;
    checkedId(messageId, 'messageId');
    const known = this.posts.get(messageId);
    const isAtHand = known?.channelId === channelId && (known.expiresAt ?? Infinity) > Date.now();
    const request = ({ route, call }: Omit<Posted, 'id'>): Promise<unknown> =>
      api.request(method, route, { ...call, body });
    try {
      await request(isAtHand ? known : { route: Routes.channelMessage(channelId, messageId) });
    } catch (error) {
      const mayBePersona =
        isRefusal(error, Code.CannotEditMessageAuthoredByAnotherUser) ||
        isRefusal(error, Code.MissingPermissions);
      const located = mayBePersona && (await personas.locate(channelId, messageId).catch(() => undefined));
      if (!located) throw error;
      this.remember(located, channelId, '');
      await request(located);
    }
  }

  private async sendInPrivate(channelId: string, person: string, part: OutgoingPart): Promise<string> {
    const { addresses, answers } = this.parts;
    const heading = headingFor(part.message.as);
    const userId = await addresses.userId(person);
    const whispered = await answers.whisper(
      channelId,
      userId,
      part.message.trace,
      this.postOf(part, heading),
    );
    if (whispered) return this.remember(whispered, channelId, heading);
    const directId = await addresses.directChannel(userId);
    const id = await this.postAsBot(
      directId,
      part,
      heading,
      directId === channelId ? part.message.replyTo : undefined,
    );
    return this.remember({ id, route: Routes.channelMessage(directId, id) }, channelId, heading);
  }

  private async postAsBot(
    channelId: string,
    part: OutgoingPart,
    heading: string,
    replyTo?: string,
  ): Promise<string> {
    const { api, channels } = this.parts;
    const channel = channels.get(channelId);
    // Discord would post the text and leave the card out, without a word.
    if (part.message.card && channels.lacks(channel, 'Embed Links')) throw lacksPermission('Embed Links');
    if (part.message.files?.length && channels.lacks(channel, 'Attach Files'))
      throw lacksPermission('Attach Files');

    const post = this.postOf(part, heading);
    post.body.nonce = part.nonce;
    post.body.enforce_nonce = true;
    // An answer is still worth having when the question has been deleted, or cannot be pointed at.
    if (replyTo && part.index === 0 && !channels.lacks(channel, 'Read Message History')) {
      post.body.message_reference = { message_id: replyTo, fail_if_not_exists: false };
    }
    try {
      return (await api.request<{ id: string }>(RequestMethod.Post, `/channels/${channelId}/messages`, post))
        .id;
    } catch (error) {
      if (!post.body.message_reference || !isAboutReference(error)) throw error;
      return this.postAsBot(channelId, part, heading);
    }
  }

  private postOf({ message, text, isLast, assertWanted }: OutgoingPart, heading = ''): Post {
    const body: Post['body'] = { content: heading + text, allowed_mentions: this.allowedMentions(message) };
    // The host waits out rate limits, since it knows when a message has expired.
    const post: Post = { body, priority: 'chat', patienceMs: 0, beforeAttempt: assertWanted };
    if (isLast === false) return post;
    if (message.card ?? message.buttons) Object.assign(body, richBody(message));
    if (message.files?.length) {
      post.files = toUploads(message.files);
      body.attachments = post.files.map(({ name }, id) => ({ id, filename: name }));
    }
    return post;
  }

  private allowedMentions({ mentions }: OutgoingMessage): APIAllowedMentions {
    return {
      parse: this.parts.allowMassMentions ? [AllowedMentionsTypes.Everyone, AllowedMentionsTypes.Role] : [],
      users: mentions.length > 0 ? [...new Set(mentions)] : [],
      replied_user: false,
    };
  }

  private async directChannel(person: string): Promise<string> {
    return this.parts.addresses.directChannel(await this.parts.addresses.userId(person));
  }

  private remember(posted: Posted, channelId: string, heading: string): string {
    this.posts.set(posted.id, { ...posted, channelId, heading });
    return posted.id;
  }
}

function headingFor(persona: Persona | undefined): string {
  return persona ? `${asTyped(personaName(persona), '**')}\n` : '';
}

function isAboutReference(error: unknown): boolean {
  if (isRefusal(error, Code.InvalidFormBodyOrContentType))
    return error.invalidKeys.includes('message_reference');
  return isRefusal(error, Code.CannotReplyWithoutPermissionToReadMessageHistory);
}
