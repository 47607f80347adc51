import { randomUUID } from 'node:crypto';
import type { Logger } from '../../shared/connector.js';
import { GatewayError } from '../../shared/errors.js';
import { failureSubject, isReplySubject } from '../../shared/subjects.js';
import type { DeliveryFailure, Receipt } from '../../shared/wire.js';
import type { ConnectionConfig } from '../config/connections.js';
import type { Host } from '../host.js';
import type { Tally } from '../metrics.js';
import type { Outcome } from './job.js';
import type { Send } from './send.js';

/** The little that is kept of a send in order to answer it. */
export interface Sender {
  trace?: string;
  channel?: string;
  replyChannel?: string;
  natsReply?: string;
}

function short(value: unknown): string | undefined {
  return typeof value === 'string' && value.length <= 512 ? value : undefined;
}

export function senderOf({ payload, natsReply }: Send): Sender {
  return {
    trace: short(payload?.trace),
    channel: short(payload?.channel ?? payload?.channelId ?? payload?.target),
    replyChannel: isReplySubject(payload?.replyChannel) ? payload.replyChannel : undefined,
    natsReply,
  };
}

/** Tells the sender, the metrics, the log and the bus what became of each message of one connection. */
export class Receipts {
  private readonly successes: Tally;
  private readonly failures: Tally;

  constructor(
    private readonly host: Host,
    private readonly source: { readonly config: ConnectionConfig; readonly log: Logger },
  ) {
    this.successes = host.metrics.messageTally(source.config.platform, 'outgoing', 'success');
    this.failures = host.metrics.messageTally(source.config.platform, 'outgoing', 'error');
  }

  issue(sender: Sender, outcome: Outcome, receivedAt: number): void {
    this.host.metrics.processing.observe((performance.now() - receivedAt) / 1000);
    if (outcome instanceof GatewayError) this.fail(sender, outcome);
    else this.successes.count++;
    if (sender.replyChannel ?? sender.natsReply) this.answer(sender, outcome, receivedAt);
  }

  answer(sender: Sender, outcome: Outcome, receivedAt: number): void {
    const { replyChannel, natsReply } = sender;
    const receipt: Receipt =
      outcome instanceof GatewayError
        ? this.refusal(sender, outcome)
        : { ok: true, trace: sender.trace ?? randomUUID(), messageIds: outcome };
    if (replyChannel) this.host.bus.report('receipt', replyChannel, receipt, receivedAt);
    if (natsReply !== replyChannel && isReplySubject(natsReply))
      this.host.bus.report('receipt', natsReply, receipt, receivedAt);
  }

  private fail(sender: Sender, error: GatewayError): void {
    const { platform, network, name: instance } = this.source.config;
    const { channel } = sender;
    const receipt = this.refusal(sender, error);
    const { code, trace } = receipt;
    const timestamp = new Date().toISOString();
    const failure: DeliveryFailure = { ...receipt, platform, network, instance, channel, timestamp };

    this.failures.count++;
    this.host.metrics.errors.inc({ type: code, operation: 'send' });
    this.source.log.warn(`A message was not delivered: ${error.message}`, { code, trace, channel });
    this.host.bus.report('failure', failureSubject({ platform, instance }), failure);
  }

  private refusal(sender: Sender, { code, message }: GatewayError): Receipt & { ok: false } {
    sender.trace ??= randomUUID();
    return { ok: false, trace: sender.trace, error: this.host.secrets.mask(message), code };
  }
}
