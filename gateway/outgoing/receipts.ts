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

export function senderOf({ payload, natsReply }: Send): Sender {
  const short = (value: unknown): string | undefined =>
    typeof value === 'string' && value.length <= 512 ? value : undefined;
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

  issue(sender: Sender, outcome: Outcome): void {
    if (outcome instanceof GatewayError) {
      this.fail(sender, outcome);
      return;
    }
    this.successes.count++;
    if (sender.replyChannel ?? sender.natsReply) {
      this.answer(sender, { ok: true, trace: sender.trace ?? randomUUID(), messageIds: outcome });
    }
  }

  private fail(sender: Sender, { code, message }: GatewayError): void {
    const { bus, metrics, secrets } = this.host;
    const { platform, network, name: instance } = this.source.config;
    const { channel, trace = randomUUID() } = sender;
    const receipt = { ok: false, trace, error: secrets.mask(message), code } as const;
    const timestamp = new Date().toISOString();
    const failure: DeliveryFailure = { ...receipt, platform, network, instance, channel, timestamp };

    this.failures.count++;
    metrics.errors.inc({ type: code, operation: 'send' });
    this.source.log.warn(`A message was not delivered: ${message}`, { code, trace, channel });
    bus.report('failure', failureSubject({ platform, instance }), failure);
    this.answer(sender, receipt);
  }

  private answer({ replyChannel, natsReply }: Sender, receipt: Receipt): void {
    if (replyChannel) this.host.bus.report('receipt', replyChannel, receipt);
    if (natsReply !== replyChannel && isReplySubject(natsReply))
      this.host.bus.report('receipt', natsReply, receipt);
  }
}
