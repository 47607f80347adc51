import type { NatsConnection } from 'nats';

/**
 * A server checks our right to a subject first, and then refuses any message whose reply subject has this prefix,
 * which it keeps for itself. So the kind of refusal shows the permission, and no subscriber or stream gets anything.
 */
const RESERVED_REPLY = '_R_.chat-gateway-doctor';

interface Refusal {
  operation: string;
  subject: string;
}

/** Asks the server what this login may do, without the rest of the bus noticing. */
export class PermissionProbe {
  private readonly refusals: Refusal[] = [];
  private replyRefusals = 0;
  private isSafe: Promise<boolean> | undefined;

  constructor(
    private readonly nats: NatsConnection,
    private readonly ownSubject: string,
  ) {
    void this.collectRefusals();
  }

  /** Those of `subjects` to which we may not subscribe. */
  async deniedSubscriptions(subjects: string[]): Promise<string[]> {
    for (const subject of subjects) this.nats.subscribe(subject, { callback: () => undefined }).unsubscribe();
    return this.refusedOf('subscription', subjects);
  }

  /** Those of `subjects` on which we may not publish; nothing if this server would deliver our trials. */
  async deniedPublishing(subjects: string[]): Promise<string[] | undefined> {
    this.isSafe ??= this.tryPublishing([this.ownSubject]).then(
      (denied) => denied.length + this.replyRefusals > 0,
    );
    return (await this.isSafe) ? this.tryPublishing(subjects) : undefined;
  }

  async mayPublish(subjects: string[]): Promise<boolean> {
    return (await this.deniedPublishing(subjects))?.length === 0;
  }

  private tryPublishing(subjects: string[]): Promise<string[]> {
    for (const subject of subjects) this.nats.publish(subject, '', { reply: RESERVED_REPLY });
    return this.refusedOf('publish', subjects);
  }

  private async refusedOf(operation: string, subjects: string[]): Promise<string[]> {
    await this.nats.flush();
    // The refusals came before the answer to the flush, but pass through a queue.
    await new Promise(setImmediate);
    const refused = new Set(
      this.refusals.filter((each) => each.operation === operation).map(({ subject }) => subject),
    );
    return subjects.filter((subject) => refused.has(subject));
  }

  private async collectRefusals(): Promise<void> {
    for await (const { data, permissionContext } of this.nats.status()) {
      if (permissionContext) this.refusals.push(permissionContext);
      else if (data === 'PERMISSIONS_VIOLATION') this.replyRefusals++;
    }
  }
}
