import type { Msg } from 'nats';
import { withDeadline } from '../../shared/deadline.js';
import { GatewayError, toGatewayError } from '../../shared/errors.js';
import { ATTACHMENT_DEADLINE_MS } from '../../shared/rich-limits.js';
import type { Channels } from '../connection/channels.js';
import type { Current } from '../connection/current.js';
import type { Services } from '../services.js';
import { MAX_WAITING_QUERIES, QUERY_DEADLINE_MS } from '../bus/limits.js';
import { asPayload, parsePayload, type Payload, replySubject } from '../bus/payload.js';
import { emptyReply, isAction, prepareAction } from './actions.js';

/** Answers one connection's queries and actions, always, and in time. */
export class Control {
  private waiting = 0;

  constructor(
    private readonly services: Pick<Services, 'bus' | 'config' | 'metrics' | 'secrets'>,
    private readonly current: Current,
    private readonly channels: Channels,
    /** Throws unless the connection can be used now. */
    private readonly assertUsable: () => void,
  ) {}

  async handle(message: Msg): Promise<void> {
    const { bus, metrics, secrets } = this.services;
    const payload = parsePayload(message.data);
    const data = asPayload(payload?.data) ?? {};
    const action = payload?.action;
    const operation = isAction(action) ? action : 'control';
    const stopTimer = metrics.queries.startTimer({ action: operation });
    let json: string;
    try {
      json = JSON.stringify(await this.run(payload, data));
      if (Buffer.byteLength(json) > bus.maxPayload) {
        throw new GatewayError(
          'too_large',
          'The reply is too large for NATS. Page it with "offset" and "limit".',
        );
      }
    } catch (thrown) {
      const { code, message: error } = toGatewayError(thrown);
      metrics.errors.inc({ type: code, operation });
      this.current.log.warn(`A request failed: ${error}`, { action: operation, code });
      json = JSON.stringify({ ...emptyReply(action, data), error: secrets.mask(error), code });
    }
    stopTimer();
    const subject = replySubject(data, message.reply);
    if (subject) bus.answer('reply', subject, json);
  }

  private async run(payload: Payload | undefined, data: Payload): Promise<unknown> {
    const action = payload?.action;
    if (typeof action !== 'string') {
      throw new GatewayError('invalid_request', 'The payload must be a JSON object with an "action".');
    }
    if (!isAction(action))
      throw new GatewayError('unknown_action', `There is no action "${action.slice(0, 60)}".`);
    const { services, current, channels } = this;
    const { connector } = current;
    const work = prepareAction(action, data, connector);
    if (action !== 'get-capabilities') this.assertUsable();
    if (this.waiting >= MAX_WAITING_QUERIES) {
      throw new GatewayError('rate_limited', `${MAX_WAITING_QUERIES} requests are already waiting.`);
    }

    const late = new AbortController();
    this.waiting++;
    try {
      const result = Promise.resolve(work({ services, current, connector, channels, signal: late.signal }));
      const deadlineMs = action === 'get-attachment' ? ATTACHMENT_DEADLINE_MS : QUERY_DEADLINE_MS;
      return await withDeadline(result, deadlineMs, () => {
        const error = new GatewayError('timeout', 'The chat network did not answer in time.');
        late.abort(error);
        return error;
      });
    } finally {
      this.waiting--;
    }
  }
}
