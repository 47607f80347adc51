import { randomUUID } from 'node:crypto';
import type { HttpBindings } from '@hono/node-server';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';
import { Hono } from 'hono';
import { type ChatClient, GatewayError } from '../../shared/client/index.js';
import type { ListedConnection } from '../answers.js';
import { requireAccess } from './access.js';
import { act } from './act.js';
import { readBody } from './body.js';
import type { BusLink } from './bus-link.js';
import type { EventStreams } from './event-streams.js';
import { refuse } from './failures.js';
import { send } from './send.js';

/** Nothing says how many gateways there are, and a busy one must not be taken for absent. */
const DISCOVERY_MS = 1000;
const ACTION_MIB = 1;
/** Room for a send's 25 MiB of files, in base64. */
const SEND_MIB = 35;
export const NAME = /^[\w-]{1,64}$/;

type Api = Hono<{ Bindings: HttpBindings }>;

export function apiRoutes(token: string, chat: ChatClient, link: BusLink, streams: EventStreams): Api {
  const api: Api = new Hono();
  api.use(requireAccess(token));

  api.get('/connections', async (context) => {
    link.assertConnected();
    const connections = await listConnections(chat);
    // If NATS went away meanwhile, the list may lack gateways that are well.
    link.assertConnected();
    return context.json({ connections });
  });

  api.get('/events', async (context) => {
    const { platform, instance, sends } = context.req.query();
    checkNames(platform, instance);
    // Hono answers HEAD by running this route and dropping the body, which a stream would outlive.
    if (context.req.method === 'HEAD') return context.body(null);
    await streams.open(context.env.outgoing, { platform, instance, sends: sends === 'true' });
    return RESPONSE_ALREADY_SENT;
  });

  api.post('/:platform/:instance/messages', async (context) => {
    const { platform, instance } = context.req.param();
    checkNames(platform, instance);
    const body = { trace: randomUUID(), ...(await readBody(context.req, SEND_MIB)) };
    try {
      link.assertConnected();
      return context.json({ ok: true, ...(await send(chat, { platform, instance }, body)) });
    } catch (error) {
      if (!(error instanceof GatewayError)) throw error;
      return refuse(context, error, { trace: typeof body.trace === 'string' ? body.trace : undefined });
    }
  });

  api.post('/:platform/:instance/actions/:action', async (context) => {
    const { platform, instance, action } = context.req.param();
    checkNames(platform, instance);
    const data = await readBody(context.req, ACTION_MIB);
    link.assertConnected();
    return context.json(await act(chat, { platform, instance }, action, data));
  });
  return api;
}

function checkNames(...names: (string | undefined)[]): void {
  if (names.every((name) => name === undefined || NAME.test(name))) return;
  throw new GatewayError('invalid_request', 'In the URL, a name may hold only letters, digits, "-" and "_".');
}

async function listConnections(chat: ChatClient): Promise<ListedConnection[]> {
  const order = ({ platform, instance, gateway }: ListedConnection): string =>
    `${platform} ${instance} ${gateway.id}`;
  return (await chat.discover(DISCOVERY_MS))
    .flatMap(({ connections, id, host, version }) =>
      connections.map((connection) => ({ ...connection, gateway: { id, host, version } })),
    )
    .sort((a, b) => order(a).localeCompare(order(b)));
}
