// What a module can do to a channel, or to a message that is already there.
import type { OutgoingMessage } from '../../../shared/connector.js';
import { escapeEntities } from '../entities.js';
import { assertMessageId, parsePlace } from '../ids.js';
import { refusalOf } from '../session/failures.js';
import type { Workspace } from '../session/workspace.js';
import { assertFits } from './cards.js';
import { emojiName } from './emoji.js';
import { renderEdit } from './render.js';
import { conversationOf } from './send.js';
import { cleanText } from './text.js';

export const TOPIC_LENGTH = 250;

export async function setTopic({ api, channels }: Workspace, place: string, text: string): Promise<void> {
  const topic = escapeEntities(cleanText(text));
  assertFits('a topic', topic.length, TOPIC_LENGTH);
  await api.call('conversations.setTopic', {
    channel: await channels.resolve(parsePlace(place).channel),
    topic,
  });
}

export async function edit(
  workspace: Workspace,
  ts: string,
  message: OutgoingMessage,
  allowMassMentions: boolean,
): Promise<void> {
  const channel = await holderOf(workspace, message.channel, ts);
  // Left to its default, an edit is parsed as if a person had typed it, and `@channel` comes alive.
  await workspace.api.call('chat.update', {
    channel,
    ts,
    ...renderEdit(message, allowMassMentions),
    parse: 'none',
  });
}

export async function remove(workspace: Workspace, place: string, ts: string): Promise<void> {
  await workspace.api.call('chat.delete', { channel: await holderOf(workspace, place, ts), ts });
}

export async function react(
  workspace: Workspace,
  change: 'add' | 'remove',
  { place, messageId, emoji }: { place: string; messageId: string; emoji: string },
): Promise<void> {
  const channel = await holderOf(workspace, place, messageId);
  try {
    await workspace.api.call(`reactions.${change}`, {
      channel,
      timestamp: messageId,
      name: emojiName(emoji),
    });
  } catch (error) {
    const isAlreadySo = ['already_reacted', 'no_reaction'].includes(refusalOf(error) ?? '');
    if (!isAlreadySo) throw error;
  }
}

/** The conversation that holds a message. Slack needs no word of its thread. */
export function holderOf(workspace: Workspace, place: string, messageId: string): Promise<string> {
  assertMessageId(messageId);
  return conversationOf(workspace, parsePlace(place).channel);
}
