import { randomUUID } from 'node:crypto';
import { pause } from '../deadline.js';
import { GatewayError, hasCode } from '../errors.js';
import { findCut } from '../text/split.js';
import type { ActionReply } from '../wire.js';
import type { Action, ActionData } from '../wire-requests.js';
import type { Place, SendOptions, Sent } from './types.js';

export type StreamOptions = Omit<SendOptions, 'kind' | 'buttons' | 'card' | 'files'>;

interface Chat {
  send(to: Place, text: string, options: SendOptions): Promise<Sent>;
  act<A extends Action>(address: Place, action: A, data: ActionData<A>): Promise<ActionReply<A>>;
}

const STEP_MS = 1000;
/** Several streams may share one limit on edits, and a platform may refuse them for a minute at a time. */
const PATIENCE_MS = 5 * 60_000;
const LONGEST_STEP_MS = 8000;
const USUAL_POST_LENGTH = 2000;
/** Escapes and markup make a post longer than its text. */
const FILLED_SHARE = 0.9;
const LEAST_ROOM = 100;
/** Up to 50 finished lines, which is well within what IRC takes in one send. */
const FINISHED_LINES = /^(?:[^\n]*\n){1,50}/;
const FENCE = /^ {0,3}(`{3,}|~{3,})(.*)$/gm;

/** Shows text as it is produced: by editing a post where that can be done, and else line by line. */
export class TextStream {
  /** All that is not yet in a finished post. */
  private pending = '';
  /** The post that is still growing, and the start of `pending` that it shows. */
  private post: { messageId: string; shown: string } | undefined;
  /** The line that opened a code block which an earlier post left unfinished. */
  private fence = '';
  private room = 0;
  private canEdit = false;
  private hasPosted = false;
  private hasEnded = false;
  private isAbandoned = false;
  private failingSince: number | undefined;
  private onInput: (() => void) | undefined;
  private readonly sent: Sent;

  constructor(
    private readonly chat: Chat,
    private readonly place: Place & { trace?: string },
    private readonly options: StreamOptions,
  ) {
    this.sent = { trace: options.trace ?? place.trace ?? randomUUID(), messageIds: [] };
  }

  async show(chunks: AsyncIterable<string> | Iterable<string>): Promise<Sent> {
    const { actions, limits } = await this.chat.act(this.place, 'get-capabilities', {});
    const { visibleTo, as, mentions } = this.options;
    // A private post, or one under another name, is not the bot's to edit on every platform. An edit pings nobody.
    this.canEdit = actions.includes('edit-message') && !visibleTo && !as && !mentions?.length;
    this.room = Math.floor((limits.messageLength ?? USUAL_POST_LENGTH) * FILLED_SHARE);
    const reading = this.read(chunks);
    // What was produced before a failure is shown first.
    reading.catch(() => undefined);
    try {
      await this.write();
    } finally {
      this.isAbandoned = true;
    }
    await reading;
    return this.sent;
  }

  private async read(chunks: AsyncIterable<string> | Iterable<string>): Promise<void> {
    try {
      for await (const chunk of chunks) {
        if (this.isAbandoned) return;
        this.pending += chunk;
        this.onInput?.();
      }
    } finally {
      this.hasEnded = true;
      this.onInput?.();
    }
  }

  private async write(): Promise<void> {
    for (let nextStep = 0; ;) {
      if (!this.nextPiece()) {
        if (this.hasEnded) return;
        await new Promise<void>((resolve) => (this.onInput = resolve));
        continue;
      }
      // Only edits are paced here. The gateway paces posts.
      if (this.post || !this.hasEnded) await pause(Math.max(nextStep - performance.now(), 0));
      const piece = this.nextPiece();
      if (piece) await this.showPiece(piece);
      const now = performance.now();
      const failingMs = now - (this.failingSince ?? now);
      nextStep = now + Math.min(STEP_MS + failingMs, LONGEST_STEP_MS);
    }
  }

  /** The start of `pending` that should be on show now, if it is not. `isFinal` ends its post. */
  private nextPiece(): { text: string; isFinal: boolean } | undefined {
    const { pending } = this;
    const { at } = findCut(pending, { limit: this.room, size: (text) => Buffer.byteLength(text) });
    const fitting = pending.slice(0, at);
    const isFull = at < pending.length;
    if (this.canEdit) {
      // A chunk can end in the middle of a character.
      const text = this.hasEnded ? fitting : fitting.replace(/[\ud800-\udbff]$/, '');
      return isFull || text.trim() !== (this.post?.shown.trim() ?? '')
        ? { text, isFinal: isFull }
        : undefined;
    }
    const lines = FINISHED_LINES.exec(fitting)?.[0];
    const text = lines ?? (isFull || this.hasEnded ? fitting : '');
    return text === '' ? undefined : { text, isFinal: true };
  }

  private async showPiece({ text, isFinal }: { text: string; isFinal: boolean }): Promise<void> {
    const isMarkdown = this.options.format === 'markdown';
    const whole = this.fence + text;
    const isBlank = (isMarkdown ? text.replace(FENCE, '') : text).trim() === '';
    if (this.post) {
      if (text.trim() !== this.post.shown.trim() && !(await this.edit(this.post.messageId, whole))) return;
      this.post.shown = text;
    } else if (!isBlank) {
      const { trace, messageIds } = this.sent;
      // On Slack a reply is a thread, and a post that does not name it lands in the channel.
      const replyTo = this.hasPosted && this.place.platform !== 'slack' ? undefined : this.options.replyTo;
      const sent = await this.chat.send(this.place, whole.trimEnd(), { ...this.options, trace, replyTo });
      this.hasPosted = true;
      messageIds.push(...sent.messageIds);
      const [messageId, another] = sent.messageIds;
      // What the gateway had to split cannot be edited as one.
      if (messageId !== undefined && another === undefined) this.post = { messageId, shown: text };
    } else if (!isFinal && !this.hasEnded) return;
    if (this.post && !isFinal) return;
    this.post = undefined;
    this.pending = this.pending.slice(text.length);
    if (isMarkdown) this.fence = openFence(whole);
  }

  /** False if it should be tried again. A failed edit never becomes a new post, which would say it twice. */
  private async edit(messageId: string, text: string): Promise<boolean> {
    const { place, options } = this;
    try {
      const data = { channel: place.channel, messageId, text: text.trimEnd(), format: options.format };
      await this.chat.act(place, 'edit-message', data);
      this.failingSince = undefined;
      return true;
    } catch (error) {
      if (hasCode(error, 'too_large') && this.room > LEAST_ROOM) {
        this.room = Math.floor(Math.min(this.room, Buffer.byteLength(text)) * 0.7);
        return false;
      }
      this.failingSince ??= performance.now();
      const mayPass =
        hasCode(error, 'timeout') ||
        hasCode(error, 'outcome_unknown') ||
        (error instanceof GatewayError && error.retryable);
      if (mayPass && performance.now() - this.failingSince < PATIENCE_MS) return false;
      throw error;
    }
  }
}

/** The line that opened a code block which is still open where the text ends, or else nothing. */
function openFence(markdown: string): string {
  let open: { line: string; marks: string } | undefined;
  for (const [line, marks = '', rest = ''] of markdown.matchAll(FENCE)) {
    if (!open) open = rest.includes('`') ? undefined : { line, marks };
    else if (marks.startsWith(open.marks) && rest.trim() === '') open = undefined;
  }
  return open ? `${open.line}\n` : '';
}
