// Tries what a connection needs, without opening a socket: Slack would give it some of a running gateway's events.
import { createHmac, randomUUID } from 'node:crypto';
import { isIPv6 } from 'node:net';
import type { AppsConnectionsOpenResponse, BotsInfoResponse } from '@slack/web-api';
import { Client } from 'undici';
import type { DoctorContext, Finding } from '../../shared/connector-doctor.js';
import { describeError, hasCode } from '../../shared/errors.js';
import type { SlackConfig } from './config.js';
import { Api } from './session/api.js';
import { CallLimits } from './session/call-limits.js';
import { Channels } from './session/channels.js';
import { exchange } from './session/exchange.js';
import { ROTATION_FIX } from './session/failures.js';
import { logIn, type Self } from './session/login.js';
import { EVENTS_PATH } from './session/receiver.js';
import { Transport } from './session/transport.js';

const REQUEST_MS = 8000;

/** Without one of these, the gateway cannot connect, hear or answer. */
const NEEDED_SCOPES = [
  'channels:history',
  'channels:read',
  'chat:write',
  'groups:read',
  'mpim:read',
  'users:read',
];
const FEATURE_SCOPES = {
  'channels:join': 'joining channels',
  'channels:manage': 'part and set-topic',
  'chat:write.customize': 'posting under another name',
  commands: 'slash commands',
  'files:read': 'get-attachment',
  'files:write': 'sending files',
  'groups:history': 'hearing private channels',
  'groups:write': 'part and set-topic in private channels',
  'im:history': 'hearing direct messages',
  'im:read': 'queries about direct messages',
  'im:write': 'private notices',
  'mpim:history': 'hearing group messages',
  'reactions:read': 'hearing reactions',
  'reactions:write': 'adding reactions',
};

type Verdict = Omit<Finding, 'check'>;

export async function diagnose(config: SlackConfig, context: DoctorContext): Promise<void> {
  const { signal, proxy } = context;
  const transport = new Transport({ apiUrl: config.apiUrl, proxy, requestMs: REQUEST_MS });
  const apiFor = (token: string): Api => new Api(token, transport, new CallLimits(60_000), signal);
  const attempt = async (check: string, fix: string, work: () => Promise<Verdict>): Promise<void> => {
    const failure = (error: unknown): Verdict => ({
      result: 'fail',
      detail: describeError(error),
      fix: fixFor(error, fix),
    });
    context.report({ check, ...(await work().catch(failure)) });
  };
  const stop = (): void => void transport.close();
  signal.addEventListener('abort', stop);
  try {
    const api = apiFor(config.botToken);
    let self: Self | undefined;
    await attempt(
      'login',
      "Copy the Bot User OAuth Token from the app's OAuth & Permissions page.",
      async () => judgeLogin((self = await logIn(api))),
    );
    if (self) for (const finding of judgeScopes(api.scopes, context)) context.report(finding);
    const { appToken = '', signingSecret, port, host } = config;
    if (signingSecret && port !== undefined) {
      const fix = 'Give the gateway a port that no other program uses.';
      await attempt('event delivery', fix, () => tryOwnPort(signingSecret, port, host));
    } else {
      const fix = 'Under Basic Information, generate an app-level token with the scope connections:write.';
      await attempt('event delivery', fix, () => trySocketMode(apiFor(appToken), appToken, api, self));
    }
    context.report({
      check: 'event subscriptions',
      result: 'skip',
      detail:
        "Slack shows them to no bot. If the bot hears nothing, compare the app's manifest with the one that we ship.",
    });
    if (!self) return;

    const channels = new Channels(api);
    let loading: Promise<void> | undefined;
    for (const { channel } of context.channels) {
      await attempt(`channel ${channel}`, 'Check the name, and /invite the bot to the channel.', async () => {
        await (loading ??= channels.load());
        return tryChannel(api, channels, channel);
      });
    }
  } finally {
    signal.removeEventListener('abort', stop);
    await transport.close();
  }
}

function fixFor(error: unknown, fix: string): string {
  if (hasCode(error, 'rate_limited')) return 'Try again in a minute.';
  return hasCode(error, 'not_connected') ? 'Check the network, proxy and apiUrl.' : fix;
}

function judgeLogin({ nick, teamName, isRotating }: Self): Verdict {
  const detail = `Logged in to ${teamName} as ${nick}.`;
  if (!isRotating) return { result: 'ok', detail };
  return { result: 'warn', detail: `${detail} The token will expire within 12 hours.`, fix: ROTATION_FIX };
}

function judgeScopes(granted: readonly string[] | undefined, { commands }: DoctorContext): Finding[] {
  if (!granted) return [{ check: 'scopes', result: 'skip', detail: "Slack's answer did not list them." }];
  const lacking = (scope: string, result: Finding['result'], use: string): Finding[] => {
    const fix = `Add the scope ${scope} under OAuth & Permissions, and reinstall the app.`;
    return granted.includes(scope)
      ? []
      : [{ check: `scope ${scope}`, result, detail: `It is needed for ${use}.`, fix }];
  };
  const findings = [
    ...NEEDED_SCOPES.flatMap((scope) => lacking(scope, 'fail', 'ordinary chat')),
    ...Object.entries(FEATURE_SCOPES).flatMap(([scope, use]) => {
      if (scope !== 'commands') return lacking(scope, 'warn', use);
      return commands.native ? lacking(scope, 'fail', use) : [];
    }),
  ];
  return findings.length > 0
    ? findings
    : [{ check: 'scopes', result: 'ok', detail: 'The app has all that it needs.' }];
}

/** Asking for a socket's address takes no events. Only dialling it would. */
async function trySocketMode(
  appApi: Api,
  appToken: string,
  api: Api,
  self: Self | undefined,
): Promise<Verdict> {
  const answer = await appApi.call<AppsConnectionsOpenResponse>('apps.connections.open');
  if (answer.response_metadata?.messages?.some((line) => line.includes('Socket Mode is not turned on'))) {
    return {
      result: 'fail',
      detail: 'Socket Mode is switched off.',
      fix: "Switch it on in the app's settings.",
    };
  }
  const tokenApp = /^xapp-\d+-(A[A-Z\d]+)-/.exec(appToken)?.[1];
  const asking =
    tokenApp && self?.botId ? api.call<BotsInfoResponse>('bots.info', { bot: self.botId }) : undefined;
  const botApp = (await asking?.catch(() => undefined))?.bot?.app_id;
  if (botApp && botApp !== tokenApp) {
    const detail = `appToken is for the app ${tokenApp}, and botToken for ${botApp}.`;
    return { result: 'fail', detail, fix: 'Take both tokens from one app.' };
  }
  return { result: 'ok', detail: 'Socket Mode is on, and Slack takes appToken.' };
}

/** Sends the gateway's own port the signed challenge that Slack would. It causes no event. */
async function tryOwnPort(secret: string, port: number, host: string | undefined): Promise<Verdict> {
  const address = !host || host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
  const url = new URL(`http://${isIPv6(address) ? `[${address}]` : address}:${port}${EVENTS_PATH}`);
  const challenge = randomUUID();
  const body = JSON.stringify({ type: 'url_verification', challenge });
  const time = String(Math.floor(Date.now() / 1000));
  const headers = {
    'content-type': 'application/json',
    'x-slack-request-timestamp': time,
    'x-slack-signature': `v0=${createHmac('sha256', secret).update(`v0:${time}:${body}`).digest('hex')}`,
  };
  const client = new Client(url.origin, { connectTimeout: REQUEST_MS });
  try {
    const answer = await exchange(client, url, {
      method: 'POST',
      headers,
      body,
      timeoutMs: REQUEST_MS,
      maxBytes: 65_536,
    });
    if (answer.ok && answer.body.includes(challenge)) {
      return {
        result: 'ok',
        detail: `A gateway takes signed events at ${url.href}. Slack's way there was not tried.`,
      };
    }
    if (answer.status !== 401)
      throw new Error(`Something else answers at ${url.href}, with HTTP ${answer.status}.`);
    const fix = 'Restart the gateway with this config.';
    return { result: 'fail', detail: `The gateway at ${url.href} has another signingSecret.`, fix };
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ECONNREFUSED') throw error;
    const fix =
      'Start the gateway, and run the doctor beside it. Slack accepts a request URL only once it answers.';
    return { result: 'warn', detail: `Nothing listens at ${url.href}.`, fix };
  } finally {
    await client.destroy();
  }
}

async function tryChannel(api: Api, channels: Channels, name: string): Promise<Verdict> {
  const id = await channels.find(name);
  if (channels.isIn(id)) return { result: 'ok', detail: `The bot is in it (${id}).` };
  const { channel } = await api.call<{ ok: boolean; channel?: { is_archived?: boolean } }>(
    'conversations.info',
    { channel: id },
  );
  if (channel?.is_archived)
    return { result: 'fail', detail: 'It is archived.', fix: 'Unarchive it, or take it out of the config.' };
  await api.requireScope('channels:join', 'joining channels');
  return { result: 'ok', detail: `It is public (${id}), and the bot will join it.` };
}
