// Writes a card and buttons as blocks. Nothing in them is read as markup, so none of it can ping.
import type { ActionsBlock, KnownBlock, PlainTextElement } from '@slack/web-api';
import type { Button, Card } from '../../../shared/connector-rich.js';
import { GatewayError } from '../../../shared/errors.js';
import { escapeEntities } from '../entities.js';
import { COMMAND_BUTTON } from '../ids.js';
import { NO_PINGS, withLinksAndPings } from './mrkdwn.js';
import { link, styled, toRichText, withoutStyles } from './rich-text.js';
import { cleanText } from './text.js';

export const CARD_LIMITS = { buttonLabelLength: 75, cardLength: 6000 };
const URL_LENGTH = 3000;
const FOOTER_LENGTH = 3000;

export function assertFits(field: string, length: number, limit: number): void {
  if (length <= limit) return;
  throw new GatewayError('too_large', `On Slack, ${field} holds ${limit} characters; this has ${length}.`);
}

export function cardBlocks(card: Card): KnownBlock[] {
  const { imageUrl, footer } = card;
  assertFits('card.url', card.url?.length ?? 0, URL_LENGTH);
  assertFits('card.imageUrl', imageUrl?.length ?? 0, URL_LENGTH);
  const draft = draftOf(card);
  assertFits(
    'card (card.title, card.text and card.fields together)',
    withoutStyles(draft).length,
    CARD_LIMITS.cardLength,
  );

  const blocks: KnownBlock[] = [];
  if (draft !== '') blocks.push(toRichText(draft));
  if (imageUrl) blocks.push({ type: 'image', image_url: imageUrl, alt_text: summaryOf(card) });
  if (footer && isVisible(footer)) {
    blocks.push({ type: 'context', elements: [plainText('card.footer', footer, FOOTER_LENGTH)] });
  }
  return blocks;
}

/** What a notification shows of a card, escaped. */
export function summaryOf({ title, text, fields, footer }: Card): string {
  const first = [title, text, fields?.[0]?.name, footer].find((each) => each && isVisible(each));
  return escapeEntities(
    Array.from(cleanText(first ?? 'Card'))
      .slice(0, 150)
      .join(''),
  );
}

export function buttonBlock(buttons: readonly Button[]): ActionsBlock {
  return {
    type: 'actions',
    elements: buttons.map((button, index) => {
      const text = plainText(`buttons[${index}].label`, button.label, CARD_LIMITS.buttonLabelLength);
      // The command is in the button itself, so it works after a restart.
      if ('command' in button)
        return { type: 'button', text, action_id: COMMAND_BUTTON + String(index), value: button.command };
      assertFits(`buttons[${index}].url`, button.url.length, URL_LENGTH);
      return { type: 'button', text, action_id: `link.${index}`, url: button.url };
    }),
  };
}

function draftOf({ title = '', url, text = '', fields = [] }: Card): string {
  const write = (words: string): string => withLinksAndPings(cleanText(words), NO_PINGS);
  const heading = url ? link(url, isVisible(title) ? cleanText(title) : url) : write(title);
  const lines = [
    styled('b', heading),
    write(text),
    ...fields.flatMap(({ name, value }) => [styled('b', write(name)), write(value)]),
  ];
  return lines.filter((line) => withoutStyles(line).trim() !== '').join('\n');
}

function plainText(field: string, words: string, limit: number): PlainTextElement {
  const text = escapeEntities(cleanText(words));
  assertFits(field, text.length, limit);
  return { type: 'plain_text', text, emoji: false };
}

function isVisible(words: string): boolean {
  return cleanText(words).trim() !== '';
}
