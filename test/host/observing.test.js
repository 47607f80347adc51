import { describe, expect, it } from 'vitest';
import { isIgnored } from '../../gateway/incoming/ignore.ts';
import { formatUptime } from '../../gateway/telemetry/stats.ts';
import { startNats } from '../../scripts/servers.js';
import { toToken } from '../../shared/subjects.ts';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, startGateway, startStack, watchBus } from '../support/stack.js';

async function start(config) {
  const irc = await forThisTest(startScriptedIrc());
  return {
    irc,
    ...(await startStack({ connections: [ircConnection(irc, { network: 'home' })], ...config })),
  };
}

describe('stats', () => {
  it('are given on both eevee subjects', async () => {
    const { nc, request, record } = await start();
    const replies = record('stats.reply');
    nc.publish('stats.uptime', JSON.stringify({ replyChannel: 'stats.reply' }));
    const uptime = {
      version: expect.stringMatching(/^\d+\.\d+\.\d+$/),
      uptime: expect.any(Number),
      uptimeFormatted: expect.any(String),
    };
    await expect.poll(() => replies).toEqual([{ module: 'connector-irc', ...uptime }]);

    expect(await request('stats.emit.request', '')).toEqual({
      module: 'connector-irc',
      stats: {
        version: uptime.version,
        uptime_seconds: expect.any(Number),
        uptime_formatted: expect.any(String),
        memory_rss_mb: expect.any(Number),
        memory_heap_used_mb: expect.any(Number),
        prometheus_metrics: expect.stringContaining('active_connections{module="connector-irc"} 1'),
        connector: [
          {
            name: 'test',
            connected: true,
            host: '127.0.0.1',
            nick: 'bot',
            channels: 1,
            reconnects: 0,
            lastConnect: expect.stringMatching(/Z$/),
            lastDisconnect: null,
          },
        ],
      },
    });
    expect(formatUptime(93_784_999)).toBe('1d 2h 3m 4s');
  });

  it('count the messages that were passed on as processed, for the monitor alone', async () => {
    const { irc, request, send, heard, http } = await start();
    irc.send(':alice!a@a.test PRIVMSG #lobby :hello');
    await heard('hello');
    await send('#lobby', 'hi');
    await send('#lobby', '');
    const { stats } = await request('stats.emit.request', '');
    expect(stats.prometheus_metrics.match(/^.*processed.*$/gm)).toEqual([
      'messages_total{result="processed"} 2',
    ]);
    expect((await http('/metrics')).text).not.toContain('processed');
  });

  it.each(['PING', 'INFO', 'STATS'])('are given to $SRV.%s', async (verb) => {
    const { request } = await start();
    expect(await request(`$SRV.${verb}.chat-gateway`, '')).toMatchObject({
      name: 'chat-gateway',
      type: `io.nats.micro.v1.${verb.toLowerCase()}_response`,
    });
  });
});

describe('metrics', () => {
  it('have what existing dashboards read, each with the module', async () => {
    const { irc, http, send, heard, control, metric } = await start({ moduleName: 'mine' });
    irc.send(':alice!a@a.test PRIVMSG #lobby :hello');
    await heard('hello');
    await send('#lobby', 'hi');
    await control('nonsense');
    const names = `messages_total message_processing_seconds_count connections_total active_connections channels_total
      active_channels errors_total nats_publish_total nats_subscribe_total uptime_seconds memory_usage_bytes
      connection_up query_seconds_count`;
    for (const name of names.split(/\s+/))
      expect(await metric(name, { module: 'mine' }), name).toBeGreaterThan(0);
    expect(
      await metric('messages_total', { platform: 'irc', direction: 'incoming', result: 'success' }),
    ).toBe(1);
    expect(await metric('messages_total', { direction: 'outgoing', result: 'success' })).toBe(1);
    expect(JSON.parse((await http('/health')).text)).toEqual({
      status: 'ok',
      service: 'mine',
      timestamp: expect.any(String),
    });
    expect((await http('/nothing')).status).toBe(404);
  });

  it('have no label that a stranger can invent', async () => {
    const { irc, http, send, heard, control } = await start();
    await control('join', { channel: '#invented' });
    await control('invented');
    await send('invented', 'hi', { kind: 'invented' });
    irc.send(':invented!invented@invented PRIVMSG #invented :hello');
    await heard('hello');
    const { text } = await http('/metrics');
    expect(text).not.toContain('invented');
    expect(text).toMatch(/active_channels\{channel="#lobby".* 1\nactive_channels\{channel="other".* 1/);
  });
});

describe('logs', () => {
  it('are JSON, with no line for a chat message', async () => {
    const { irc, logs, send, heard } = await start();
    const before = logs.length;
    irc.send(':alice!a@a.test PRIVMSG #lobby :hello');
    await heard('hello');
    await send('#lobby', 'hi');
    expect(logs).toHaveLength(before);
    expect(logs.at(-1)).toMatchObject({
      level: 'info',
      producer: 'ircClient',
      message: 'Connected as bot',
      timestamp: expect.stringMatching(/^\d{4}-.*Z$/),
    });
  });

  it('hold no secret at debug level, nor do stats or the bus, even when the server quotes them back', async () => {
    const irc = await forThisTest(
      startScriptedIrc({
        handlers: {
          CAP: (client, [step, list]) =>
            step !== 'END' && client.numeric('CAP', step === 'LS' ? 'LS :sasl' : `ACK :${list}`),
          USER() {},
          AUTHENTICATE(client, [data]) {
            if (data === 'PLAIN') client.send('AUTHENTICATE +');
            else if (irc.clients.length === 1)
              client.numeric(904, `:Bad ${data} and ${irc.lines.find((line) => line.startsWith('PASS'))}`);
            else [client.numeric(903, ':Welcome'), client.welcome()];
          },
          JOIN(client, [channel, key], asUsual) {
            if (channel === '#locked') client.numeric(475, `${channel} :${key} is wrong`);
            else [asUsual(), client.send(`:olga!o@o.test MODE ${channel} +k ${key}`)];
          },
          PRIVMSG: (client, [, text]) =>
            client.send(`:NickServ!n@services NOTICE bot :${text.split(' ')[1]} is wrong`),
        },
      }),
    );
    const nats = await forThisTest(startNats({ config: 'authorization { token: MARKERnats }' }));
    const bus = await watchBus(nats, { token: 'MARKERnats' });
    const traffic = [];
    bus.nc.subscribe('>', { callback: (_, message) => traffic.push(message.string()) });
    await bus.nc.flush();
    const connection = ircConnection(irc, {
      irc: { password: 'MARKERserver', sasl: { account: 'bot', password: '${SASL}' } },
      channels: [],
      postConnect: [
        { action: 'msg', msg: { channel: 'nickserv', msg: 'identify MARKERnickserv' } },
        {
          action: 'join',
          join: [
            { channel: '#lobby', key: 'MARKERkey' },
            { channel: '#locked', key: 'MARKERlock' },
          ],
        },
      ],
    });
    const env = { LOG_LEVEL: 'debug', SASL: 'MARKERsasl', NATS_TOKEN: 'MARKERnats' };
    const gateway = await startGateway({ connections: [connection] }, { nats, env });
    await bus.control('join', { channel: '#locked' });
    await bus.request('stats.emit.request', '');
    await bus.chat.discover(50);
    await bus.nc.flush();

    const everything = JSON.stringify([gateway.logs, traffic, await gateway.http('/metrics')]);
    expect(everything).toMatch(/SASL failed: Bad \S*\*{8}/);
    expect(everything).toContain('******** is wrong');
    expect(everything).not.toMatch(/MARKER|TUFSS0VS|1BUktFU|NQVJLRV/);
  });
});

describe('names', () => {
  it.each([
    ['#node.js', '#node%2Ejs'],
    ['a*b>c%d', 'a%2Ab%3Ec%25d'],
    ['a b\t\r\n\x03', 'a%20b%09%0D%0A%03'],
    ['#öl\u00a0', '#öl%C2%A0'],
    ['', '%00'],
  ])('are one subject token: %j', (name, token) => {
    expect(toToken(name)).toBe(token);
  });

  it.each([
    ['spam*!*@*', true],
    ['SPAMMER', true],
    ['spam', false],
    ['*@*.example.org', true],
    ['spamme?!~s', true],
    ['*!*@example.org', false],
    [`${'*a'.repeat(40)}b`, false],
  ])('are matched by the ignore mask %s: %s', (mask, ignored) => {
    const origin = { nick: 'Spammer', ident: '~s', userHost: `${'a'.repeat(60)}.example.org` };
    expect(isIgnored(origin, [mask], (name) => name.toLowerCase())).toBe(ignored);
  });
});
