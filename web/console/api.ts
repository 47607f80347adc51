// The console's side of the HTTP API. URLs are relative, so that a proxy can serve it under any path.
import type { Action, ActionData, ActionReply, Address, ErrorCode, Sent } from '../../shared/client/index.js';
import type { ListedConnection, StreamEvent } from '../answers.js';

/** Longer than the server's own deadlines, so that its answer, which says more, comes first. */
const LIST_MS = 8000;
const ANSWER_MS = 75_000;
/** The server writes something every 15 s. */
const SILENCE_MS = 40_000;

export class ApiError extends Error {
  constructor(
    readonly code: ErrorCode | 'no_server',
    message: string,
  ) {
    super(message);
  }
}

export class Api {
  constructor(
    private readonly token: string,
    private readonly onTokenRefused: () => void,
  ) {}

  async connections(): Promise<ListedConnection[]> {
    const response = await this.request('connections', AbortSignal.timeout(LIST_MS));
    return (await readJson<{ connections: ListedConnection[] }>(response)).connections;
  }

  act<A extends Action>(address: Address, action: A, data: ActionData<A>): Promise<ActionReply<A>> {
    return this.post(address, `actions/${action}`, data);
  }

  send(address: Address, payload: { channel: string; text: string; format: string }): Promise<Sent> {
    return this.post(address, 'messages', payload);
  }

  /** Returns or throws when the stream ends. `EventSource` cannot send the token, so this reads the format. */
  async follow(onEvent: (event: StreamEvent) => void, signal: AbortSignal): Promise<void> {
    const response = await this.request('events?sends=true', signal);
    const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
    for (let unfinished = ''; reader;) {
      const silence = setTimeout(() => void reader.cancel(), SILENCE_MS);
      const { value } = await reader.read().finally(() => clearTimeout(silence));
      if (value === undefined) return;
      const blocks = (unfinished + value).split('\n\n');
      unfinished = blocks.pop() ?? '';
      for (const block of blocks) {
        const [, name, data] = /^event: (\w+)\ndata: (.*)$/s.exec(block) ?? [];
        if (data) onEvent({ name, data: JSON.parse(data) as unknown } as StreamEvent);
      }
    }
  }

  private async post<Answer>({ platform, instance }: Address, path: string, body: object): Promise<Answer> {
    const url = `${encodeURIComponent(platform)}/${encodeURIComponent(instance)}/${path}`;
    return readJson(await this.request(url, AbortSignal.timeout(ANSWER_MS), body));
  }

  private async request(path: string, signal: AbortSignal, body?: object): Promise<Response> {
    const response = await fetch(`api/${path}`, {
      method: body ? 'POST' : 'GET',
      headers: { Authorization: `Bearer ${this.token}`, 'Content-Type': 'application/json' },
      body: body && JSON.stringify(body),
      // Otherwise a browser holds a request back while another tab's, for the same URL, is open.
      cache: 'no-store',
      signal,
    }).catch(noServer);
    if (response.ok) return response;
    if (response.status === 401) this.onTokenRefused();
    const { code, error } = await readJson<{ code?: ErrorCode; error?: string }>(response);
    // Anything else is the error page of a proxy.
    if (!code || !error) noServer();
    throw new ApiError(code, error);
  }
}

async function readJson<Value>(response: Response): Promise<Value> {
  return (await response.json().catch(noServer)) as Value;
}

function noServer(): never {
  throw new ApiError('no_server', 'The web server does not answer.');
}
