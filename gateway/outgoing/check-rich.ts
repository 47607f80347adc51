// Checks the fields that make a send, or an edit, more than text.
import { fromBase64 } from '../../shared/base64.js';
import type { Button, Card, ChatFile, Persona, RichContent } from '../../shared/connector-rich.js';
import { GatewayError } from '../../shared/errors.js';
import { RICH_LIMITS } from '../../shared/rich-limits.js';
import { stripControlBytes } from '../../shared/text/control-bytes.js';
import { stripIrcCodes } from '../../shared/text/irc-codes.js';
import { type RichFields, richFields } from '../../shared/wire-rich.js';
import { MAX_TEXT_BYTES } from '../bus/limits.js';
import { asPayload, checkTextSize, type Payload } from '../bus/payload.js';

/** With an `object`, its `data` is empty until it has been fetched from the object store. */
export interface SentFile extends ChatFile {
  object?: string;
}

interface Checked extends RichContent {
  files?: readonly SentFile[];
}

type Field<Key extends keyof RichFields> = NonNullable<RichFields[Key]>;

const NOT_FETCHED = new Uint8Array();

export function isRich(payload: Payload): boolean {
  return (payload.buttons ?? payload.card ?? payload.files ?? payload.visibleTo ?? payload.as) != null;
}

/** What is absent, null or empty comes back undefined. */
export function checkRich(payload: Payload, text: string): Checked {
  // A schema would make an error for each of half a million wrong items before it looked at the length.
  checkCount('buttons', payload.buttons, RICH_LIMITS.buttons);
  checkCount('files', payload.files, RICH_LIMITS.files);
  checkCount('card.fields', asPayload(payload.card)?.fields, RICH_LIMITS.cardFields);
  const buttons = read(payload, 'buttons');
  const card = read(payload, 'card');
  const files = read(payload, 'files');
  const as = read(payload, 'as');
  const content = {
    buttons: buttons?.length ? buttons.map(toButton) : undefined,
    card: card && toCard(card),
    files: files?.length ? files.map(toFile) : undefined,
    visibleTo: read(payload, 'visibleTo'),
    as: as && toPersona(as),
  };
  checkFileBytes(bytesOf(content.files));
  checkTextSize(text);
  if (text.trim() === '' && !content.card && !content.files)
    throw new GatewayError('invalid_request', '"text" is empty, and there is no card or file to show.');
  return content;
}

export function bytesOf(files: readonly ChatFile[] = []): number {
  return files.reduce((sum, { data }) => sum + data.length, 0);
}

export function checkFileBytes(bytes: number): void {
  if (bytes > RICH_LIMITS.fileBytes) throw tooLarge('files', `${RICH_LIMITS.fileBytes} bytes`);
}

function checkCount(field: string, list: unknown, most: number): void {
  if (Array.isArray(list) && list.length > most) throw tooLarge(field, `${most} items`);
}

function read<Key extends keyof RichFields>(payload: Payload, key: Key): Field<Key> | undefined {
  if (payload[key] == null) return undefined;
  const { data, error } = richFields[key].safeParse(payload[key]);
  const issue = error?.issues[0];
  if (!issue) return data as Field<Key>;
  const field = [key, ...issue.path].join('.');
  if (issue.code === 'too_big') throw tooLarge(field, `${issue.maximum} characters`);
  throw new GatewayError('invalid_request', `"${field}": ${issue.message}.`);
}

function toButton({ label, command, url }: Field<'buttons'>[number], index: number): Button {
  const shown = toName(label, `buttons.${index}.label`);
  if (command == null) return { label: shown, url: url ?? '' };
  if (Buffer.byteLength(command) > RICH_LIMITS.commandBytes)
    throw tooLarge(`buttons.${index}.command`, `${RICH_LIMITS.commandBytes} bytes`);
  return { label: shown, command };
}

function toCard(given: Field<'card'>): Card | undefined {
  if (Buffer.byteLength(JSON.stringify(given)) > MAX_TEXT_BYTES)
    throw tooLarge('card', `${MAX_TEXT_BYTES} bytes`);
  const fields = given.fields?.map(({ name, value }, index) => ({
    name: toName(name, `card.fields.${index}.name`),
    value: toText(value),
  }));
  const shown = {
    title: toLine(given.title ?? '') || undefined,
    url: given.url ?? undefined,
    text: toText(given.text ?? '') || undefined,
    fields: fields?.length ? fields : undefined,
    imageUrl: given.imageUrl ?? undefined,
    footer: toLine(given.footer ?? '') || undefined,
  };
  return Object.values(shown).some(Boolean) ? { ...shown, color: given.color ?? undefined } : undefined;
}

function toFile({ name, contentType, data, object }: Field<'files'>[number], index: number): SentFile {
  return {
    // Whoever saves the file must not be led into another folder.
    name: toName(name, `files.${index}.name`).replace(/[/\\]/g, '_'),
    contentType: contentType ?? 'application/octet-stream',
    data: data == null ? NOT_FETCHED : fromBase64(data, `files.${index}.data`),
    object: object ?? undefined,
  };
}

function toPersona({ name, iconUrl }: Field<'as'>): Persona {
  return { name: toName(name, 'as.name'), iconUrl: iconUrl ?? undefined };
}

function toText(text: string): string {
  return stripControlBytes(stripIrcCodes(text)).trim();
}

function toLine(text: string): string {
  return toText(text).replace(/[\t\r\n\u2028\u2029]+/g, ' ');
}

function toName(text: string, field: string): string {
  const name = toLine(text);
  if (name === '') throw new GatewayError('invalid_request', `"${field}": must not be blank.`);
  return name;
}

function tooLarge(field: string, limit: string): GatewayError {
  return new GatewayError('too_large', `"${field}" is over the limit of ${limit}.`);
}
