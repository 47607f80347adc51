import type { RawFile } from '@discordjs/rest';
import {
  type APIActionRowComponent,
  type APIButtonComponent,
  type APIEmbed,
  ButtonStyle,
  ComponentType,
} from 'discord-api-types/v10';
import type { Button, Card, ChatFile, Persona, RichContent } from '../../../shared/connector-rich.js';
import { GatewayError } from '../../../shared/errors.js';
import { asTyped, printable } from './render.js';

const MIB = 1024 * 1024;

export const RICH_LIMITS = {
  buttonLabelLength: 80,
  buttonUrlLength: 512,
  cardLength: 6000,
  cardFields: 25,
  fileBytes: 10 * MIB,
  personaNameLength: 80,
};

/** A request holds 25 MiB, and the rest of the message needs some of that. */
const ALL_FILES_BYTES = 25 * MIB - 64 * 1024;
/** From this boost level, a server takes any file that fits a request. */
const LARGE_FILES_TIER = 2;
const BUTTONS_PER_ROW = 5;
const URL_LIMIT = 2048;
/** Discord takes no empty name or value in a card's field. This has no width. */
const NOTHING = '\u200b';

interface RichBody {
  embeds?: APIEmbed[];
  components?: APIActionRowComponent<APIButtonComponent>[];
}

/** A card and buttons as Discord takes them. Throws `too_large`, naming the field, for any that it would refuse. */
export function richBody({ card, buttons }: RichContent): RichBody {
  return { embeds: card && toEmbeds(card), components: buttons && toRows(buttons) };
}

/** The command that one of our buttons says, or `undefined` for anybody else's component. */
export function commandOfButton(customId: string): string | undefined {
  return /^say:\d+:([^]+)$/.exec(customId)?.[1];
}

export function toUploads(files: readonly ChatFile[]): RawFile[] {
  return files.map(({ name, contentType, data }) => ({
    name: printable(name).replace(/[\s/\\"]/g, (sign) => (sign === ' ' ? sign : '_')) || 'file',
    contentType,
    data,
  }));
}

export function checkFileSizes(files: readonly ChatFile[], boostTier = 0): void {
  const large = files.findIndex(({ data }) => data.length > RICH_LIMITS.fileBytes);
  if (large >= 0 && boostTier < LARGE_FILES_TIER) {
    const message = `files[${large}] is over 10 MiB, which Discord takes only in a server at boost level 2 or more`;
    throw new GatewayError('too_large', message);
  }
  if (files.reduce((total, { data }) => total + data.length, 0) > ALL_FILES_BYTES) {
    throw new GatewayError(
      'too_large',
      `files hold more than the ${ALL_FILES_BYTES} bytes that fit one request`,
    );
  }
}

/** Discord refuses some words in a name. A dot in them keeps the name readable. */
export function personaName({ name, iconUrl = '' }: Persona): string {
  within(iconUrl, URL_LIMIT, 'as.iconUrl');
  const mended = oneLine(name, 'as.name').replace(
    /d(?=iscord)|c(?=lyde)|`(?=``)|^e(?=veryone$)|^h(?=ere$)/gi,
    '$&·',
  );
  return within(mended, RICH_LIMITS.personaNameLength, 'as.name');
}

function toRows(buttons: readonly Button[]): APIActionRowComponent<APIButtonComponent>[] {
  const all = buttons.map(toButton);
  return Array.from({ length: Math.ceil(all.length / BUTTONS_PER_ROW) }, (_, row) => ({
    type: ComponentType.ActionRow,
    components: all.slice(row * BUTTONS_PER_ROW, (row + 1) * BUTTONS_PER_ROW),
  }));
}

function toButton(button: Button, index: number): APIButtonComponent {
  const field = `buttons[${index}]`;
  const label = within(
    oneLine(button.label, `${field}.label`),
    RICH_LIMITS.buttonLabelLength,
    `${field}.label`,
  );
  const type = ComponentType.Button;
  if ('url' in button) {
    const url = within(button.url, RICH_LIMITS.buttonUrlLength, `${field}.url`);
    return { type, label, style: ButtonStyle.Link, url };
  }
  // The index keeps two buttons with one command apart, as Discord demands.
  return { type, label, style: ButtonStyle.Secondary, custom_id: `say:${index}:${button.command}` };
}

function toEmbeds({ title, url, text, color, fields = [], imageUrl, footer }: Card): APIEmbed[] {
  let total = 0;
  const counted = (markup: string, limit: number, field: string): string | undefined => {
    const trimmed = within(markup.trim(), limit, field);
    total += Array.from(trimmed).length;
    return trimmed || undefined;
  };
  if (fields.length > RICH_LIMITS.cardFields) {
    throw new GatewayError(
      'too_large',
      `card.fields has more than the ${RICH_LIMITS.cardFields} that Discord takes`,
    );
  }
  const footerText = counted(printable(footer ?? ''), 2048, 'card.footer');
  const embed = {
    // Discord shows a card's link only on its title.
    title: counted(title?.trim() ? asTyped(title) : (url ?? '').slice(0, 256), 256, 'card.title'),
    url: url && within(url, URL_LIMIT, 'card.url'),
    description: counted(asTyped(text ?? ''), 4096, 'card.text'),
    color: color === undefined ? undefined : parseInt(color.slice(1), 16),
    fields: fields.map(({ name, value }, index) => ({
      name: counted(asTyped(name).trim() || NOTHING, 256, `card.fields[${index}].name`) ?? NOTHING,
      value: counted(asTyped(value).trim() || NOTHING, 1024, `card.fields[${index}].value`) ?? NOTHING,
    })),
    image: imageUrl ? { url: within(imageUrl, URL_LIMIT, 'card.imageUrl') } : undefined,
    footer: footerText ? { text: footerText } : undefined,
  };
  if (total > RICH_LIMITS.cardLength) throw tooLong('card', total, RICH_LIMITS.cardLength);
  return total > 0 || imageUrl ? [embed] : [];
}

function oneLine(text: string, field: string): string {
  const line = printable(text).replace(/\s+/g, ' ').trim();
  if (line === '') throw new GatewayError('invalid_request', `${field} has nothing to show`);
  return line;
}

function within(text: string, limit: number, field: string): string {
  const { length } = Array.from(text);
  if (length > limit) throw tooLong(field, length, limit);
  return text;
}

function tooLong(field: string, length: number, limit: number): GatewayError {
  const message = `${field} comes to ${length} characters on Discord, which takes ${limit} at most`;
  return new GatewayError('too_large', message);
}
