/** Names one connection on the bus. */
export interface Address {
  platform: string;
  instance: string;
}

/** Every gateway answers here with its `GatewayStatus`. */
export const STATUS_SUBJECT = 'control.chatGateway.status';

export const INSTANCE_NAME = /^[A-Za-z0-9_-]{1,64}$/;

const RESERVED = /[.*>%\s\p{Cc}]/u;
const EVERY_RESERVED = new RegExp(RESERVED, 'gu');
const PUBLISHABLE = /^[^.\s\p{Cc}]+(?:\.[^.\s\p{Cc}]+)*$/u;
const WILDCARD = /(?:^|\.)[*>](?:\.|$)/;

/** NATS closes a connection whose command line passes 4 KiB, so subjects stay well below that. */
const MAX_SUBJECT_BYTES = 2048;

/** Makes any name exactly one subject token. */
export function toToken(name: string): string {
  if (name === '') return '%00';
  return RESERVED.test(name) ? name.replace(EVERY_RESERVED, percentEncode) : name;
}

function percentEncode(character: string): string {
  return Buffer.from(character).toString('hex').toUpperCase().replace(/../g, '%$&');
}

export function fitsSubject(subject: string): boolean {
  return subject.length * 3 <= MAX_SUBJECT_BYTES || Buffer.byteLength(subject) <= MAX_SUBJECT_BYTES;
}

/**
 * Whether we may publish an answer to a subject that a caller chose. White space would inject into the NATS
 * protocol, and the server's own APIs would run our answer as a command, with our credentials.
 */
export function isReplySubject(subject: unknown): subject is string {
  return (
    typeof subject === 'string' &&
    fitsSubject(subject) &&
    PUBLISHABLE.test(subject) &&
    !WILDCARD.test(subject) &&
    !subject.startsWith('$')
  );
}

export function controlSubject({ platform, instance }: Address): string {
  return `control.chatConnectors.${platform}.${instance}`;
}

export function failureSubject({ platform, instance }: Address): string {
  return `chat.delivery.failed.${platform}.${instance}`;
}

export function departureSubject({ platform, instance }: Address): string {
  return `chat.event.departure.${platform}.${instance}`;
}

export function gapSubject({ platform, instance }: Address): string {
  return `chat.event.gap.${platform}.${instance}`;
}

/** Matches every form of subject in which modules send to a platform. */
export function outgoingSubjects(platform: string): string {
  return `chat.*.outgoing.${platform}.>`;
}
