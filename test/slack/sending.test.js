import { describe, expect, it } from 'vitest';
import { Pacer } from '../../connectors/slack/session/pacing.ts';
import { BOT } from './fake/index.js';
import { addCrowd, connected, failure, outgoing, prepare } from './harness.js';
import { ALICE, CLOSED, GENERAL, RANDOM } from './rig.js';

describe('sending', () => {
  it('shows plain text as typed, and pings nobody', async () => {
    const { fake, send } = await connected();
    const text = "it's 1 < 2 & <!channel> *so* @here";
    const [ts] = await send(text);
    expect(fake.posts(GENERAL)).toMatchObject([{ ts, shown: text, pings: [], mrkdwn: false }]);
  });

  it('pings those it is asked to, answers in a thread, and sends actions', async () => {
    const { fake, send } = await connected();
    await send(`<@${ALICE}> *look*`, { mentions: [ALICE], replyTo: '1.000001' });
    await send('waves', { kind: 'action' });
    await send('nods', { kind: 'action', channel: `${GENERAL}:1.000001`, replyTo: '1.000002' });
    expect(fake.posts(GENERAL)).toMatchObject([
      { shown: `@${ALICE} *look*`, pings: [`@${ALICE}`], thread_ts: '1.000001' },
      { text: 'waves', subtype: 'me_message' },
      {
        shown: 'nods',
        blocks: [{ elements: [{ elements: [{ style: { italic: true } }] }] }],
        thread_ts: '1.000001',
      },
    ]);
  });

  it('finds a channel by name, and refuses one that is unknown or ambiguous', async () => {
    const { fake, workspace, connector, send } = await prepare();
    for (const id of ['C0ONE', 'C0TWO']) workspace.addChannel({ id, name: 'shared', members: [BOT.id] });
    await connector.connect();
    for (const channel of ['general', '#General']) await send('hi', { channel });
    expect(fake.posts(GENERAL)).toHaveLength(2);
    await expect(send('hi', { channel: '#nope' })).rejects.toMatchObject(failure('not_found', '#nope'));
    await expect(send('hi', { channel: 'shared' })).rejects.toMatchObject(
      failure('invalid_request', 'C0ONE, C0TWO'),
    );
  });

  it('gives the spellings of a channel one key, and never changes a key', async () => {
    const { workspace, connector } = await prepare();
    workspace.join(RANDOM, BOT.id);
    const early = connector.channelKey('#random');
    await connector.connect();
    const keys = (...spellings) => spellings.map((spelling) => connector.channelKey(spelling));
    expect(keys(GENERAL, '#General', 'general:1.000001')).toEqual([GENERAL, GENERAL, `${GENERAL}:1.000001`]);
    expect(keys('random', RANDOM)).toEqual([early, early]);
  });

  it('reaches a person by handle or id, never by display name', async () => {
    const { fake, workspace, send } = await connected();
    for (const channel of ['Alice', ALICE]) await send('psst', { kind: 'notice', toUser: true, channel });
    expect(fake.posts(workspace.directChannel(ALICE).id)).toHaveLength(2);
    await expect(send('psst', { toUser: true, channel: 'Alice A.' })).rejects.toMatchObject({
      code: 'not_found',
    });
    expect(fake.callsTo('conversations.open')).toHaveLength(1);
    expect(fake.callsTo('users.list')).toHaveLength(1);
  });

  it('takes up the search for a handle where the rate limit stopped it', async () => {
    const { fake, workspace, send } = await connected();
    addCrowd(workspace, 1500);
    fake.failNext('users.list', {});
    fake.failNext('users.list', { status: 429 });
    const notify = () => send('psst', { toUser: true, channel: 'person1499' }).catch((error) => error.code);
    expect(await notify()).toBe('rate_limited');
    await expect.poll(notify).toHaveLength(1);
    expect(fake.callsTo('users.list').map((call) => call.args.cursor)).toEqual([
      undefined,
      'at:100',
      'at:100',
      'at:1100',
    ]);
  });

  it('says why Slack refused a post', async () => {
    const { send } = await connected();
    await expect(send('hi', { channel: CLOSED })).rejects.toMatchObject(
      failure('forbidden', 'Invite the bot'),
    );
    await expect(send('hi', { channel: 'C0NONE' })).rejects.toMatchObject({
      code: 'not_found',
      retryable: false,
    });
    await expect(send('hi', { replyTo: '42' })).rejects.toMatchObject(failure('invalid_request', 'replyTo'));
  });

  it.each([
    ['its response is lost', { loseResponse: true }],
    ['its response never comes', { until: new Promise(() => {}) }],
    ['the answer is a 500', { status: 500 }],
    ['the answer is not JSON', { status: 200, body: '<html>' }],
    ['Slack fails part-way', { error: 'fatal_error' }],
  ])('does not repeat a post when %s', async (_, fault) => {
    const { fake, send } = await connected({ timeouts: { requestMs: 1500 } });
    fake.failNext('chat.postMessage', fault);
    await expect(send('once')).rejects.toMatchObject({ code: 'outcome_unknown', retryable: false });
    expect(fake.callsTo('chat.postMessage')).toHaveLength(1);
  });

  it('lets the host repeat a post that never left', async () => {
    const { fake, send } = await connected();
    await fake.stop();
    // The first try may still meet a kept-alive connection that has not noticed.
    await expect
      .poll(() => send('hi').catch((error) => error))
      .toMatchObject({ code: 'not_connected', retryable: true });
  });

  it('passes a 429 to the host, honours it, and holds up no other channel', async () => {
    const { fake, connector, send } = await connected();
    await connector.join(RANDOM);
    fake.failNext('chat.postMessage', { status: 429, headers: { 'retry-after': 30 } });
    await expect(send('a')).rejects.toMatchObject({
      code: 'rate_limited',
      retryable: true,
      retryAfterMs: 30_000,
    });
    await expect(send('a')).rejects.toMatchObject({ code: 'rate_limited' });
    await send('b', { channel: RANDOM });
    expect(fake.callsTo('chat.postMessage').map((call) => call.args.text)).toEqual(['a', 'b']);
  });

  it('posts while look-ups are rate limited', async () => {
    const { fake, connector, send } = await connected();
    fake.failNext('users.info', { status: 429, headers: { 'retry-after': 60 } });
    await expect(connector.getModes(GENERAL, ALICE)).rejects.toMatchObject({ code: 'rate_limited' });
    expect(await send('hi')).toHaveLength(1);
  });
});

describe('pacing', () => {
  it('allows a burst, then one post an interval, in each channel', () => {
    const pacer = new Pacer({ burst: 2, intervalMs: 1000 });
    expect([0, 0, 0, 500].map((now) => pacer.reserve('A', now))).toEqual([0, 0, 1000, 1500]);
    expect(pacer.reserve('B', 500)).toBe(0);
    expect([9000, 9000, 9000].map((now) => pacer.reserve('A', now))).toEqual([0, 0, 1000]);
  });

  it('hands a post back when too many threads are waiting', () => {
    const pacer = new Pacer({ burst: 1, intervalMs: 3000 });
    expect([pacer.reserve('A', 0), pacer.reserve('A', 0)]).toEqual([0, 3000]);
    expect(() => pacer.reserve('A', 0)).toThrow(
      expect.objectContaining({ retryable: true, retryAfterMs: 6000 }),
    );
  });

  it("stays within Slack's limit by default", async () => {
    const { fake, send } = await connected({ config: { floodControl: undefined } });
    for (const text of 'abcdef') await send(text);
    expect(fake.callsTo('chat.postMessage').map((call) => call.status)).toEqual(Array(6).fill(200));
  });

  it('lets other channels pass a waiting post, and hands it back on close', async () => {
    const { fake, connector, send } = await connected({
      config: { floodControl: { burst: 1, intervalMs: 60_000 } },
    });
    await connector.join(RANDOM);
    await send('first');
    const waiting = send('second').catch((error) => error);
    await send('elsewhere', { channel: RANDOM });
    await connector.close();
    expect(await waiting).toMatchObject({ code: 'not_connected', retryable: true });
    expect(fake.posts(GENERAL)).toHaveLength(1);
  });

  it('does not post what is no longer wanted', async () => {
    const { fake, send } = await connected();
    const expired = () => {
      throw new Error('expired');
    };
    await expect(send('late', {}, expired)).rejects.toThrow('expired');
    expect(fake.posts(GENERAL)).toEqual([]);
  });
});

describe('actions', () => {
  it('joins and leaves by name', async () => {
    const { workspace, connector } = await connected();
    await connector.join('#random');
    await connector.part('general');
    expect(connector.listChannels()).toEqual([{ channel: RANDOM, channelName: 'random' }]);
    expect([RANDOM, GENERAL].map((id) => workspace.channels.get(id).members.has(BOT.id))).toEqual([
      true,
      false,
    ]);
    await expect(connector.join('#nope')).rejects.toMatchObject(failure('not_found', 'invite the bot'));
    await expect(connector.part(`${RANDOM}:1.000001`)).rejects.toMatchObject(
      failure('invalid_request', 'thread'),
    );
  });

  it('counts a private channel that it is in as joined, and can leave it', async () => {
    const { workspace, connector } = await prepare();
    const ops = workspace.addChannel({ id: 'G0OPS', name: 'ops', kind: 'group', members: [BOT.id] });
    await connector.connect();
    await connector.join('#ops');
    await connector.part('#ops');
    expect(ops.members.size).toBe(0);
  });

  it('edits without a ping or an unasked style, and deletes', async () => {
    const { fake, connector, send } = await connected();
    const [ts] = await send('before');
    const text = '*after* @channel <!here>';
    await connector.editMessage(ts, outgoing(text));
    expect(fake.posts(GENERAL)).toMatchObject([{ shown: text, pings: [] }]);
    await expect(connector.editMessage(ts, outgoing('x'.repeat(4001)))).rejects.toMatchObject({
      code: 'too_large',
    });
    await connector.deleteMessage(`${GENERAL}:1.000001`, ts);
    expect(fake.posts(GENERAL)).toEqual([]);
    await expect(connector.deleteMessage(GENERAL, ts)).rejects.toMatchObject({ code: 'not_found' });
  });

  it('adds and removes a reaction, however often it is asked', async () => {
    const { workspace, connector } = await connected();
    const ts = workspace.say(GENERAL, ALICE, 'hi');
    const { reactions } = workspace.channels.get(GENERAL).messages.get(ts);
    for (const emoji of [':tada:', 'tada', '🎉', '❤️']) await connector.addReaction(GENERAL, ts, emoji);
    for (const emoji of ['heart', 'heart']) await connector.removeReaction(GENERAL, ts, emoji);
    expect([...reactions]).toEqual([`${BOT.id} tada`]);
    await expect(connector.addReaction(GENERAL, ts, '🦆')).rejects.toMatchObject(
      failure('invalid_request', 'name'),
    );
  });

  it('sets a topic that pings nobody', async () => {
    const { workspace, connector } = await connected();
    await connector.setTopic('#general', '\x02R&D\x02 <!channel>');
    expect(workspace.channels.get(GENERAL).topic).toBe('R&amp;D &lt;!channel&gt;');
    await expect(connector.setTopic(GENERAL, 'x'.repeat(251))).rejects.toMatchObject({ code: 'too_large' });
  });
});
