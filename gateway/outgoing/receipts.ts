import { randomUUID } from 'node:crypto';
import { GatewayError } from '../../shared/errors.js';
import { failureSubject, isReplySubject } from '../../shared/subjects.js';
import type { DeliveryFailure, Receipt } from '../../shared/wire.js';
import type { Current } from '../connection/current.js';
import type { Services } from '../services.js';
import type { Tally } from '../telemetry/counts.js';
import type { Outcome, Send } from './send.js';

/** Tells the sender, the metrics, the log and the bus what became of each send of one connection. */
export class Receipts {
  private readonly successes: Tally;
  private readonly failures: Tally;

  constructor(
    private readonly services: Pick<Services, 'bus' | 'metrics' | 'secrets'>,
    private readonly current: Current,
  ) {
    this.successes = services.metrics.messageTally(current.config.platform, 'outgoing', 'success');
    this.failures = services.metrics.messageTally(current.config.platform, 'outgoing', 'error');
  }

  /** Call it once for each send. The promise is that of acknowledging a stored copy. */
  issue(send: Send, outcome: Outcome): Promise<void> | undefined {
    const { replyChannel, natsReply, receivedAt } = send;
    send.outcome = outcome;
    this.services.metrics.processing.observe((performance.now() - receivedAt) / 1000);
    if (outcome instanceof GatewayError) this.reportFailure(outcome, traceOf(send), send.channel);
    else this.successes.count++;
    if (replyChannel) this.answer(send, outcome, replyChannel);
    if (natsReply && natsReply !== replyChannel) this.answer(send, outcome, natsReply);
    const noted = send.afterReceipt?.(outcome);
    return send.stored?.acknowledge() ?? noted;
  }

  /** For a NATS request whose reply subject is learnt only after the send was taken in. */
  answerAlso(send: Send, natsReply: string | undefined): void {
    if (!send.outcome) send.natsReply = natsReply;
    else if (natsReply) this.answer(send, send.outcome, natsReply);
  }

  /** Called alone for sends that are known to be lost, but were never read. */
  reportFailure(error: GatewayError, trace: string = randomUUID(), channel?: string): void {
    const { platform, network, name: instance } = this.current.config;
    const { code, message } = error;
    const timestamp = new Date().toISOString();
    const refusal = this.refusal(error, trace);
    const failure: DeliveryFailure = { ...refusal, platform, network, instance, channel, timestamp };

    this.failures.count++;
    this.services.metrics.errors.inc({ type: code, operation: 'send' });
    this.current.log.warn(`A message was not delivered: ${message}`, { code, trace, channel });
    this.services.bus.report('failure', failureSubject({ platform, instance }), failure);
  }

  private answer(send: Send, outcome: Outcome, subject: string): void {
    if (!isReplySubject(subject)) return;
    const trace = traceOf(send);
    const receipt: Receipt =
      outcome instanceof GatewayError
        ? this.refusal(outcome, trace)
        : { ok: true, trace, messageIds: outcome };
    this.services.bus.report('receipt', subject, receipt, send.receivedAt);
  }

  private refusal({ code, message }: GatewayError, trace: string): Receipt & { ok: false } {
    return { ok: false, trace, error: this.services.secrets.mask(message), code };
  }
}

/** A send without a trace gets one, so that its receipt and its failure can be matched. */
function traceOf(send: Send): string {
  return (send.trace ??= randomUUID());
}
