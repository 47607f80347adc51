import {
  AllowedMentionsTypes,
  type APIAllowedMentions,
  LimitedCollection,
  RequestMethod,
  type RESTPostAPIChannelMessageJSONBody,
  Routes,
} from 'discord.js';
import type { OutgoingMessage, OutgoingPart } from '../../../shared/connector.js';
import { GatewayError, hasCode } from '../../../shared/errors.js';
import type { DiscordApi } from '../session/api.js';
import type { Directory } from '../session/channels.js';
import { checkedId, isId } from '../session/ids.js';
import { MESSAGE_LIMIT, renderPosts } from './render.js';
import type { People } from '../members/person.js';

const REMEMBERED_CHANNELS = 1000;
/** Each server that is searched for a nick costs a request. */
const MAX_SEARCHED_GUILDS = 10;
/** Discord bans an address that collects 10,000 refusals in ten minutes, so a channel gets few in a row. */
const REFUSALS_BEFORE_REST = 10;
const REST_MS = 5000;

/** Posts and edits messages. */
export class Outbound {
  private readonly dmChannels = new LimitedCollection<string, string>({ maxSize: REMEMBERED_CHANNELS });
  private readonly refusals = new LimitedCollection<
    string,
    { count: number; at: number; error: GatewayError }
  >({
    maxSize: REMEMBERED_CHANNELS,
  });

  constructor(
    private readonly api: DiscordApi,
    private readonly directory: Directory,
    private readonly people: People,
    private readonly allowMassMentions: boolean,
  ) {}

  render(message: OutgoingMessage): string[] {
    for (const id of message.mentions) checkedId(id, 'Each of mentions');
    if (message.replyTo !== undefined) checkedId(message.replyTo, 'replyTo');
    return renderPosts(message, this.allowMassMentions);
  }

  async send(part: OutgoingPart): Promise<string> {
    const { channel, toUser } = part.message;
    const channelId = toUser ? await this.dmChannel(channel) : this.directory.resolve(channel);
    const refused = this.refusals.get(channelId);
    if (refused && refused.count >= REFUSALS_BEFORE_REST && Date.now() - refused.at < REST_MS)
      throw refused.error;
    try {
      const { id } = await this.api.request<{ id: string }>(
        RequestMethod.Post,
        Routes.channelMessages(channelId),
        {
          body: this.postBody(part),
          isChat: true,
          // The host waits out rate limits, since it knows when a message has expired.
          patienceMs: 0,
          beforeAttempt: () => part.assertWanted(),
        },
      );
      this.refusals.delete(channelId);
      return id;
    } catch (error) {
      if (hasCode(error, 'forbidden')) {
        this.refusals.set(channelId, { count: (refused?.count ?? 0) + 1, at: Date.now(), error });
      }
      throw error;
    }
  }

  async edit(messageId: string, message: OutgoingMessage): Promise<void> {
    const [content, ...overflow] = this.render(message);
    if (overflow.length > 0) {
      throw new GatewayError(
        'too_large',
        `An edit must fit one Discord message of ${MESSAGE_LIMIT} characters`,
      );
    }
    const route = Routes.channelMessage(
      this.directory.resolve(message.channel),
      checkedId(messageId, 'messageId'),
    );
    await this.api.request(RequestMethod.Patch, route, {
      body: { content, allowed_mentions: this.allowedMentions(message) },
    });
  }

  private postBody({ message, text, index, nonce }: OutgoingPart): RESTPostAPIChannelMessageJSONBody {
    const replyTo = index === 0 ? message.replyTo : undefined;
    return {
      content: text,
      nonce,
      enforce_nonce: true,
      allowed_mentions: this.allowedMentions(message),
      // An answer is still worth having when the question has been deleted.
      message_reference: replyTo ? { message_id: replyTo, fail_if_not_exists: false } : undefined,
    };
  }

  private allowedMentions({ mentions }: OutgoingMessage): APIAllowedMentions {
    return {
      parse: this.allowMassMentions ? [AllowedMentionsTypes.Everyone, AllowedMentionsTypes.Role] : [],
      users: [...new Set(mentions)],
      replied_user: false,
    };
  }

  private async dmChannel(target: string): Promise<string> {
    const userId = isId(target) ? target : (this.people.lastSeenAs(target) ?? (await this.findUser(target)));
    const known = this.dmChannels.get(userId);
    if (known) return known;
    const { id } = await this.api
      .request<{ id: string }>(RequestMethod.Post, Routes.userChannels(), { body: { recipient_id: userId } })
      .catch((error: unknown) => {
        if (!hasCode(error, 'outcome_unknown')) throw error;
        // Whether or not the conversation was opened, the message has not gone out.
        throw new GatewayError('not_connected', 'Discord did not open the direct message', { cause: error });
      });
    this.dmChannels.set(userId, id);
    return id;
  }

  private async findUser(nick: string): Promise<string> {
    for (const guildId of this.directory.guildIds.slice(0, MAX_SEARCHED_GUILDS)) {
      const member = await this.people.search(guildId, nick);
      if (member) return this.people.meet(member.user).id;
    }
    throw new GatewayError('not_found', `Found no Discord user named "${nick}"; use a username or a user id`);
  }
}
