import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { defaultBodyLimit, HTTPModuleFunctions as bolt, isRawBodyError } from '@slack/bolt';
import * as z from 'zod';
import { describeError, GatewayError } from '../../../shared/errors.js';
import { EVENTS_PATH, type Receiver, type ReceiverHooks } from './receiver.js';

const REQUEST_TIMEOUT_MS = 10_000;

const bodySchema = z.looseObject({
  type: z.string().optional(),
  challenge: z.string().optional(),
  command: z.string().optional(),
  trigger_id: z.string().optional(),
  ssl_check: z.string().optional(),
});

interface Answer {
  status: number;
  json?: object;
}

interface HttpSettings {
  signingSecret: string;
  port: number;
  host: string | undefined;
}

/** Signed HTTP. Bolt checks each request, on our own server: its receiver crashes on a body of `null`. */
export class HttpReceiver implements Receiver {
  private readonly server: Server;
  private readonly stopping = new AbortController();

  constructor(
    private readonly settings: HttpSettings,
    private readonly hooks: ReceiverHooks,
  ) {
    this.server = createServer({ requestTimeout: REQUEST_TIMEOUT_MS }, (request, response) => {
      void this.answer(request).then(({ status, json }) => {
        response
          .writeHead(status, json && { 'content-type': 'application/json' })
          .end(json && JSON.stringify(json));
      });
    });
  }

  async start(): Promise<void> {
    const { port, host } = this.settings;
    const { signal } = this.stopping;
    const failed = (error: unknown): GatewayError =>
      new GatewayError(
        'not_connected',
        `Cannot take Slack's events on port ${port}: ${describeError(error)}.`,
      );
    try {
      await once(this.server.listen({ port, host, signal }), 'listening', { signal });
    } catch (error) {
      throw failed(error);
    }
    this.server.on('error', (error) => this.hooks.lost(failed(error)));
  }

  async stop(): Promise<void> {
    const closed = this.server.listening && once(this.server, 'close');
    this.stopping.abort();
    this.server.closeAllConnections();
    await closed;
  }

  private async answer(request: IncomingMessage): Promise<Answer> {
    if (request.method !== 'POST' || request.url?.split('?')[0] !== EVENTS_PATH) return { status: 404 };

    let signed;
    try {
      const { signingSecret } = this.settings;
      signed = await bolt.parseAndVerifyHTTPRequest({ signingSecret, bodyLimit: defaultBodyLimit }, request);
    } catch (error) {
      return isRawBodyError(error)
        ? this.refuse(error.statusCode, 'unreadable_request')
        : this.refuse(401, 'bad_signature');
    }
    let body;
    try {
      body = bodySchema.parse(bolt.parseHTTPRequestBody(signed));
    } catch {
      return this.refuse(400, 'malformed_event');
    }

    if (this.stopping.signal.aborted) return { status: 503 };
    if (body.type === 'url_verification') return { status: 200, json: { challenge: body.challenge } };
    if (body.ssl_check) return { status: 200 };
    if (body.command ?? body.trigger_id) return { status: 200, json: this.hooks.interact(body) };
    this.hooks.receive(body);
    // After an error Slack sends the event again, perhaps to the replica that holds the connection.
    return { status: this.hooks.context.isHolder?.() === false ? 503 : 200 };
  }

  private refuse(status: number, reason: string): Answer {
    this.hooks.context.dropped(reason);
    return { status };
  }
}
