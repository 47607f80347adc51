import { describe, expect, it } from 'vitest';
import slack from '../../connectors/slack/index.ts';
import { connected, prepare, prepareForHttp } from './harness.js';
import { ALICE, CLOSED, GENERAL, RANDOM } from './rig.js';

async function diagnose(
  { settings },
  { block, channels = [], native = false, signal = new AbortController().signal } = {},
) {
  const findings = [];
  await slack.diagnose(
    { ...settings, ...block },
    {
      channels: channels.map((channel) => ({ channel })),
      commands: { native },
      signal,
      report: (each) => findings.push(each),
    },
  );
  return findings;
}

const problems = async (...args) =>
  (await diagnose(...args)).filter(({ result }) => /warn|fail/.test(result));
const problem = (check, result, detail, fix) => ({
  check,
  result,
  detail: expect.stringContaining(detail),
  fix: expect.stringContaining(fix),
});

describe('the doctor', () => {
  it('finds a sound app sound, and a running gateway does not notice', async () => {
    const scene = await connected();
    const { fake, workspace, texts } = scene;
    const [socket] = fake.events.sockets;
    fake.events.greet = () => expect.unreachable('The doctor opened a socket.');
    const findings = await diagnose(scene, { channels: ['#general', '#random'], native: true });
    expect(findings.map(({ check, result }) => `${check}: ${result}`)).toEqual([
      'login: ok',
      'scopes: ok',
      'event delivery: ok',
      'event subscriptions: skip',
      'channel #general: ok',
      'channel #random: ok',
    ]);
    expect(JSON.stringify(findings)).not.toMatch(/xoxb|xapp|ticket/);
    expect(fake.calls.filter(({ method }) => /^chat\.|\.join$/.test(method))).toEqual([]);
    expect(fake.events.sockets).toEqual([socket]);
    workspace.say(GENERAL, ALICE, 'still heard');
    await expect.poll(texts).toEqual(['still heard']);
  });

  it.each([
    [
      'a wrong bot token',
      (fake) => (fake.tokens.bot = 'x'),
      problem('login', 'fail', 'invalid_auth', 'Bot User OAuth Token'),
    ],
    [
      'an organisation-wide token',
      (fake) => (fake.login.is_enterprise_install = true),
      problem('login', 'fail', 'whole organisation', 'Token'),
    ],
    [
      'a rotating token',
      (fake) => (fake.login.expires_in = 43_200),
      problem('login', 'warn', 'expire', 'rotation'),
    ],
    [
      'a wrong app token',
      (fake) => (fake.tokens.app = 'x'),
      problem('event delivery', 'fail', 'appToken', 'connections:write'),
    ],
    [
      'Socket Mode switched off',
      (fake) => (fake.hasSocketMode = false),
      problem('event delivery', 'fail', 'switched off', 'Switch it on'),
    ],
    [
      'a scope that chat needs',
      (fake) => fake.scopes.delete('chat:write'),
      problem('scope chat:write', 'fail', 'chat', 'reinstall'),
    ],
    [
      'a scope that a feature needs',
      (fake) => fake.scopes.delete('files:write'),
      problem('scope files:write', 'warn', 'sending files', 'reinstall'),
    ],
    [
      'a rate limit',
      (fake) => fake.failNext('auth.test', { status: 429 }),
      problem('login', 'fail', 'rate limiting', 'Try again'),
    ],
  ])('finds %s', async (_, spoil, expected) => {
    const scene = await prepare();
    spoil(scene.fake);
    expect(await problems(scene)).toEqual([expected]);
  });

  it('finds tokens of two apps', async () => {
    const scene = await prepare();
    const appToken = (scene.fake.tokens.app = 'xapp-1-A0OTHER-fake');
    expect(await problems(scene, { block: { appToken } })).toEqual([
      problem('event delivery', 'fail', 'A0OTHER', 'one app'),
    ]);
  });

  it('asks for the commands scope only with slash commands on', async () => {
    const scene = await prepare();
    scene.fake.scopes.delete('commands');
    expect(await problems(scene)).toEqual([]);
    expect(await problems(scene, { native: true })).toEqual([
      problem('scope commands', 'fail', 'slash', 'reinstall'),
    ]);
  });

  it('finds each channel that the bot cannot get into', async () => {
    const scene = await prepare();
    scene.workspace.channels.get(CLOSED).isArchived = true;
    scene.workspace.addChannel({ id: 'G0OPS', name: 'ops', kind: 'group' });
    scene.fake.scopes.delete('channels:join');
    expect((await problems(scene, { channels: ['#ops', CLOSED, RANDOM] })).slice(1)).toEqual([
      problem('channel #ops', 'fail', 'no public channel', '/invite'),
      problem(`channel ${CLOSED}`, 'fail', 'archived', 'Unarchive'),
      problem(`channel ${RANDOM}`, 'fail', 'channels:join', '/invite'),
    ]);
  });

  it('finds that Slack cannot be reached', async () => {
    const scene = await prepare();
    await scene.fake.stop();
    expect(await problems(scene)).toEqual(
      ['login', 'event delivery'].map((check) => problem(check, 'fail', 'Cannot reach', 'network')),
    );
  });

  it('tries the port of a gateway that takes events over HTTP', async () => {
    const scene = await prepareForHttp();
    expect(await problems(scene)).toEqual([
      problem('event delivery', 'warn', 'Nothing listens', 'Start the gateway'),
    ]);
    await scene.connector.connect();
    expect(await problems(scene)).toEqual([]);
    expect(await problems(scene, { block: { signingSecret: 'another' } })).toEqual([
      problem('event delivery', 'fail', 'another signingSecret', 'Restart'),
    ]);
    const port = Number(new URL(scene.fake.origin).port);
    expect(await problems(scene, { block: { port } })).toEqual([
      problem('event delivery', 'fail', 'Something else', 'port'),
    ]);
    expect([...scene.messages, ...scene.events]).toEqual([]);
  });

  it('stops when time is up, and leaves no socket', async () => {
    const scene = await prepare();
    const { fake } = scene;
    const stop = new AbortController();
    fake.holdNext('auth.test');
    const diagnosing = diagnose(scene, { signal: stop.signal });
    await expect.poll(() => fake.callsTo('auth.test')).toHaveLength(1);
    stop.abort();
    expect((await diagnosing)[0]).toMatchObject({ check: 'login', result: 'fail' });
    await expect.poll(() => fake.connectionCount).toBe(0);
  });
});
