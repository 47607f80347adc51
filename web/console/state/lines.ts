// Turns what happens on the bus into the lines of a channel's log.
import type { ChatEvent, DeliveryFailure, Envelope, Gap, SeenSend } from '../../../shared/client/index.js';

export interface Line {
  id: number;
  kind: 'heard' | 'sent' | 'event' | 'problem';
  time: Date;
  nick?: string;
  text: string;
  /** Short notes, such as "late" or the name of a file. */
  tags?: string[];
  isAction?: boolean;
  messageId?: string;
  /** A send's, by which its failure is matched to it. */
  trace?: string;
}

type Said = Pick<Envelope, 'nick' | 'text' | 'timestamp'> & Partial<Envelope>;

const MOST_CHARACTERS = 8000;

const GAP_REASONS: Record<Gap['reason'], string> = {
  no_history: 'the network keeps no history',
  no_permission: 'the bot may not read the history',
  too_old: 'it is too old to catch up on',
  too_many: 'there was too much to catch up on',
  failed: 'the history could not be read',
};

let lastId = 0;

export function makeLine(kind: Line['kind'], text: string, rest: Partial<Line> = {}): Line {
  const shown = text.length > MOST_CHARACTERS ? `${text.slice(0, MOST_CHARACTERS)}…` : text;
  return { id: ++lastId, kind, time: new Date(), text: shown, ...rest };
}

export function heardLine(message: Said): Line {
  const { nick, action, messageId, late, forwarded, interaction, attachments = [] } = message;
  return makeLine('heard', message.plainText ?? message.text, {
    time: new Date(message.timestamp),
    nick,
    // Any number of clicks may name one message.
    messageId: interaction ? undefined : messageId,
    isAction: action,
    tags: present([late && 'late', forwarded && 'forwarded', interaction?.kind, ...attachments.map(fileTag)]),
  });
}

export function sentLine(send: SeenSend, botNick: string): Line {
  const { kind, plainText, card, visibleTo, as, buttons, files } = send;
  return makeLine('sent', present([plainText, card?.title, card?.text]).join('\n'), {
    nick: botNick,
    trace: send.trace,
    isAction: kind === 'action',
    tags: present([
      kind === 'notice' && kind,
      card && 'card',
      as && `as ${as.name}`,
      visibleTo && `only for ${visibleTo}`,
      ...(buttons ?? []).map(({ label }) => `button: ${label}`),
      ...(files ?? []).map(fileTag),
    ]),
  });
}

export function eventLine(event: ChatEvent): Line {
  return makeLine('event', describe(event), { time: new Date(event.timestamp), nick: event.nick });
}

export function describeFailure({ error, code }: DeliveryFailure): string {
  return `Not delivered (${code}): ${error}`;
}

export function describeGap({ from, to, reason }: Gap): string {
  return `Chat from ${clock(new Date(from))} to ${clock(new Date(to))} may be missing: ${GAP_REASONS[reason]}.`;
}

/** With the date, unless that is today's. */
export function clock(time: Date): string {
  const date = time.toLocaleDateString(undefined, { month: 'short', day: 'numeric' });
  const isToday = time.toDateString() === new Date().toDateString();
  return `${isToday ? '' : `${date} `}${time.toTimeString().slice(0, 8)}`;
}

function describe(event: ChatEvent): string {
  const why = 'reason' in event && event.reason ? ` (${event.reason})` : '';
  if (event.kind === 'join') return 'joined';
  if (event.kind === 'part') return `left${why}`;
  if (event.kind === 'quit') return `quit${why}`;
  if (event.kind === 'kick') return `kicked ${event.target}${why}`;
  if (event.kind === 'nick') return `is now ${event.newNick}`;
  if (event.kind === 'topic') return `set the topic: ${event.topic}`;
  if (event.kind === 'notice') return `sent a notice: ${event.text}`;
  if (event.kind === 'edit') return `edited a message: ${event.text}`;
  if (event.kind === 'delete') return 'had a message deleted';
  if (event.kind === 'reaction') return `${event.added ? 'reacted with' : 'took back'} ${event.emoji}`;
  const changes = event.changes.map(({ added, mode, target }) =>
    present([(added ? '+' : '-') + mode, target]).join(' '),
  );
  return `set ${changes.join(', ')}`;
}

function fileTag({ name }: { name: string }): string {
  return `file: ${name}`;
}

function present(values: unknown[]): string[] {
  return values.filter((value): value is string => typeof value === 'string' && value !== '');
}
