import type { ConnectorContext } from '../../../shared/connector.js';
import { withDeadline } from '../../../shared/deadline.js';
import { describeError } from '../../../shared/errors.js';
import type { Workspace } from '../session/workspace.js';
import type { Chat } from './events.js';
import { Naming } from './naming.js';

/** Waits for the names in live chat, and hands it to the host in each channel's order. */
export class Publisher {
  readonly naming: Naming;
  /** For each channel that is waiting for a name, the last delivery in line. */
  private readonly lines = new Map<string, Promise<void>>();

  constructor(
    private readonly context: ConnectorContext,
    workspace: Workspace,
    private readonly host: Pick<ConnectorContext, 'message' | 'event'>,
    private readonly lookUpTimeoutMs: number,
  ) {
    this.naming = new Naming(context, workspace);
  }

  publish(chat: Chat, rawEvent: unknown): void {
    const { channel } = chat.source;
    const ahead = this.lines.get(channel);
    const lookUps = this.naming.lookUpMissing(chat);
    if (!ahead && lookUps.length === 0) {
      this.deliver(chat, rawEvent);
      return;
    }

    const delivered = Promise.all([ahead, this.waitForNames(lookUps)]).then(() => {
      if (this.lines.get(channel) === delivered) this.lines.delete(channel);
      this.deliver(chat, rawEvent);
    });
    this.lines.set(channel, delivered);
  }

  /** Resolves once all that is waiting has been handed over. */
  async drained(): Promise<void> {
    await Promise.all(this.lines.values());
  }

  /** A name is worth a short wait, never the message. */
  private async waitForNames(lookUps: Promise<unknown>[]): Promise<void> {
    const note = (error: unknown): void =>
      this.context.log.debug('An id stands in for a Slack name', { error: describeError(error) });
    const all = Promise.all(lookUps.map((lookUp) => lookUp.catch(note)));
    await withDeadline(all, this.lookUpTimeoutMs, () => new Error('Slack was too slow.')).catch(note);
  }

  private deliver(chat: Chat, rawEvent: unknown): void {
    if (chat.type === 'event') {
      this.host.event(this.naming.event(chat.source, chat.detail));
      return;
    }
    const message = this.naming.message(chat, rawEvent);
    this.naming.noteSpeaker(message);
    this.host.message(message);
  }
}
