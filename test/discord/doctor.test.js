import { expect, onTestFinished, test } from 'vitest';
import discord from '../../connectors/discord/index.ts';
import { PROXY_SERVERS } from '../support/proxy-servers.js';
import { CAN, INTENT, overwrite } from './fake/index.js';
import { connected, hear, prepare } from './harness.js';

async function diagnose({ fake }, { config, channels = ['#general'], ...lent } = {}) {
  const findings = [];
  await discord.diagnose(discord.configSchema.parse({ token: fake.token, apiUrl: fake.apiUrl, ...config }), {
    channels: channels.map((channel) => ({ channel })),
    commands: { native: false },
    signal: new AbortController().signal,
    report: (finding) => findings.push(finding),
    ...lent,
  });
  return findings;
}

const denying =
  (bits, options) =>
  ({ world, general }) => {
    general.permission_overwrites = [overwrite(world.bot, { deny: bits })];
    return options;
  };
const withEndpoint =
  (native) =>
  ({ world }) => {
    world.application.interactions_endpoint_url = 'https://a.example';
    return { commands: { native } };
  };

test('finds nothing wrong beside a running gateway, which does not notice', async () => {
  const setting = await connected();
  const { fake, losses } = setting;
  const findings = await diagnose(setting);
  expect(findings.map(({ check, result }) => `${check}: ${result}`)).toEqual(
    ['intents', 'interactions', 'login', 'servers', 'channel #general'].map((check) => `${check}: ok`),
  );
  expect(fake.rest.log.filter(({ route }) => !route.startsWith('GET'))).toEqual([]);
  await expect.poll(() => fake.gateway.sessions.size).toBe(1);
  expect([(await hear(setting, 'hi')).text, losses]).toEqual(['hi', []]);
});

test.each([
  ['login', 'fail', /bot token/, () => ({ config: { token: 'wrong' } })],
  ['login', 'fail', /Cannot reach Discord/, ({ fake }) => fake.stop()],
  ['login', 'fail', /connection to Discord ended/, ({ fake }) => void (fake.gatewayUrl += '/gone')],
  ['login', 'fail', /daily Discord logins/, ({ fake }) => void (fake.gateway.logins = 500)],
  [
    'intents',
    'fail',
    /without Message Content Intent/,
    ({ fake }) => void (fake.gateway.grantedIntents = INTENT.members),
  ],
  ['intents', 'warn', /member lists/, () => ({ config: { intents: ['GuildMessages'] } })],
  ['interactions', 'fail', /Endpoint URL/, withEndpoint(true)],
  ['interactions', 'warn', /Endpoint URL/, withEndpoint(false)],
  ['servers', 'fail', /no server/, ({ world }) => (world.guilds.clear(), { channels: [] })],
  [
    'servers',
    'warn',
    /unavailable/,
    ({ fake, world, olive }) => fake.gateway.setAvailable(world.addGuild('Late', olive), false),
  ],
  ['channel #general', 'fail', /no Discord channel named/, denying(CAN.view)],
  ['channel #general', 'fail', /ambiguous/, ({ world, guild }) => void world.addChannel(guild, 'general')],
  ['channel #general', 'fail', /lacks Send Messages$/, denying(CAN.send)],
  ['channel #general', 'fail', /lacks Read Message History$/, denying(CAN.readHistory, { catchUp: true })],
  ['channel #general', 'warn', /lacks Read Message History \(for/, denying(CAN.readHistory)],
  [
    'channel #general',
    'warn',
    /Embed Links.*Attach Files.*Add Reactions.*Threads.*Manage Webhooks/,
    denying(CAN.embedLinks | CAN.attachFiles | CAN.react | CAN.sendInThreads | CAN.manageWebhooks),
  ],
  ['channel 100000000000000000', 'fail', /Unknown Channel/, () => ({ channels: ['100000000000000000'] })],
  ['channels', 'warn', /lacks Send Messages.* in #rules$/, () => ({ channels: [] })],
  ['channels', 'fail', /view 1 text channels, and write in 0/, denying(CAN.view, { channels: [] })],
])('%s gives %s for %s, with a fix', async (check, result, detail, arrange) => {
  const setting = await prepare();
  const findings = await diagnose(setting, await arrange(setting));
  expect(findings.filter((each) => each.result !== 'ok')).toEqual([
    { check, result, detail: expect.stringMatching(detail), fix: expect.stringMatching(/\w/) },
  ]);
  expect(JSON.stringify(findings)).not.toContain(setting.fake.token);
});

test('goes through the proxy', async () => {
  const [setting, proxy] = await Promise.all([prepare(), PROXY_SERVERS.http()]);
  onTestFinished(() => proxy.stop());
  expect((await diagnose(setting, { proxy: proxy.url })).at(-1)).toMatchObject({ result: 'ok' });
  expect(proxy.tunnels).toHaveLength(setting.fake.connections);
});

test('ends when time is up, and leaves no socket', async () => {
  const setting = await prepare();
  const { fake } = setting;
  const timeUp = new AbortController();
  fake.stallsHandshakes = true;
  const diagnosing = diagnose(setting, { signal: timeUp.signal });
  await expect.poll(() => fake.stalledHandshakes.size).toBe(1);
  timeUp.abort();
  expect((await diagnosing).at(-1)).toMatchObject({
    check: 'login',
    result: 'fail',
    detail: 'Discord did not answer in time',
  });
  await expect.poll(() => fake.stalledHandshakes.size).toBe(0);
});
