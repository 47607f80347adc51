// The built `chat-gateway web` beside a real nats-server, and a caller's view of its API.
import { expect, onTestFinished } from 'vitest';
import { startNgircd } from '../../scripts/servers.js';
import { startNode } from '../cli/run.js';
import { BIN, forThisTest, ircConnection, personIn, startStack } from '../support/stack.js';

export const TOKEN = 'a-token-for-the-tests';

export function runWeb(nats, env) {
  return startNode([BIN, 'web'], {
    env: { NATS_HOST: nats.address, WEB_PORT: '0', WEB_TOKEN: TOKEN, ...env },
  });
}

export async function startWeb(nats, env) {
  const run = runWeb(nats, env);
  await expect.poll(() => run.stdout + run.stderr).toMatch(/console is at \S+\n/);
  const link = /console is at (\S+)/.exec(run.stdout)[1];
  const [url, token = TOKEN] = link.split('#token=');
  const request = (path, { headers, ...options } = {}) =>
    fetch(new URL(path, url), { ...options, headers: { authorization: `Bearer ${token}`, ...headers } });

  /** A POST if there is a `body`, which is sent as JSON unless it is a string or bytes. */
  async function call(path, body, options) {
    const isRaw = typeof body === 'string' || body instanceof Uint8Array;
    const post = body !== undefined && { method: 'POST', body: isRaw ? body : JSON.stringify(body) };
    const response = await request(path, { ...post, ...options });
    return { status: response.status, body: await response.json() };
  }

  /** Resolves once the stream is open, with a list of `{name, data}` that grows. */
  async function follow(query = '') {
    const stopping = new AbortController();
    onTestFinished(() => stopping.abort());
    const response = await request(`api/events${query}`, { signal: stopping.signal });
    expect(response.headers.get('content-type')).toBe('text/event-stream');
    const events = [];
    const ended = readEvents(response, events).catch(() => 'broken');
    const named = (name) => events.filter((event) => event.name === name).map(({ data }) => data);
    return { events, ended, named, stop: () => stopping.abort() };
  }
  return { run, link, url, port: Number(new URL(url).port), request, call, follow };
}

async function readEvents(response, events) {
  let unfinished = '';
  for await (const text of response.body.pipeThrough(new TextDecoderStream())) {
    const blocks = (unfinished + text).split('\n\n');
    unfinished = blocks.pop();
    for (const block of blocks.filter((each) => !each.startsWith(':'))) {
      const [, name, data] = /^event: ([^\n]*)\ndata: ([^\n]*)$/.exec(block);
      events.push({ name, data: JSON.parse(data) });
    }
  }
  return 'ended';
}

/** ngircd with `alice` as the operator of #lobby, a gateway with `irc/test` there, and the web server. */
export async function startLobby({ connection, others = [], bus } = {}) {
  const irc = await forThisTest(startNgircd());
  const alice = await personIn(irc, 'alice', '#lobby');
  const stack = await startStack({ bus, connections: [ircConnection(irc, connection), ...others] });
  await alice.waitFor(/^:bot!\S+ JOIN/);
  return { ...stack, irc, alice, web: await startWeb(stack.nats) };
}
