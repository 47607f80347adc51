import { randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { startNats } from '../../scripts/servers.js';
import { createDiscordRig } from '../discord/rig.js';
import { faultsIn } from '../schemas/validate.js';
import { createSlackRig } from '../slack/rig.js';
import { forThisTest, startStack, watchBus } from '../support/stack.js';
import { startLobby, startWeb } from './door.js';

const MESSAGES = 'api/irc/test/messages';
const action = (name) => `api/irc/test/actions/${name}`;
const refusal = (status, code, words) => ({
  status,
  body: { ok: false, code, error: expect.stringContaining(words) },
});

describe('the HTTP API', () => {
  it('lists each connection as `status` does, with its gateway', async () => {
    const { web, chat } = await startLobby();
    const { status, body } = await web.call('api/connections');
    const [{ connections, id, host, version }] = await chat.discover(1000);
    expect(status).toBe(200);
    expect(body).toEqual({ connections: [{ ...connections[0], gateway: { id, host, version } }] });
    expect(body.connections[0]).toMatchObject({ instance: 'test', state: 'connected' });
  });

  it('sends each kind of message, and answers with the receipt', async () => {
    const { web, alice } = await startLobby();
    const { status, body } = await web.call(MESSAGES, { channel: '#lobby', text: 'héllo', trace: 'mine' });
    expect({ status, body }).toMatchObject({ status: 200, body: { ok: true, trace: 'mine' } });
    expect(faultsIn('receipt', body)).toEqual([]);
    for (const payload of [
      { channel: '#lobby', text: '**bold**', format: 'markdown', replyTo: null },
      { channel: '#lobby', text: 'waves', kind: 'action' },
      { channel: '#lobby', text: 'nods', type: 'action.outgoing' },
      { channel: '#lobby', text: 'hear ye', kind: 'notice' },
      { target: 'alice', text: 'psst' },
      { channel: '#lobby', text: 'only you', visibleTo: 'alice' },
      { channel: '#lobby', text: 'one\r\nQUIT :two' },
    ]) {
      expect(await web.call(MESSAGES, payload)).toMatchObject({ status: 200 });
    }
    await expect
      .poll(() => alice.heard.map(({ verb, target, text }) => `${verb} ${target} ${text}`))
      .toEqual([
        'PRIVMSG #lobby héllo',
        'PRIVMSG #lobby \x02bold\x02',
        'PRIVMSG #lobby \x01ACTION waves\x01',
        'PRIVMSG #lobby \x01ACTION nods\x01',
        'NOTICE #lobby hear ye',
        'NOTICE alice psst',
        'NOTICE alice only you',
        'PRIVMSG #lobby one',
        'PRIVMSG #lobby QUIT :two',
      ]);
  });

  it('runs queries and actions', async () => {
    const { web, alice } = await startLobby();
    expect(await web.call(action('get-modes-for-user'), { channel: '#lobby', nick: 'alice' })).toMatchObject({
      status: 200,
      body: { nick: 'alice', isChannelAdmin: true },
    });
    expect((await web.call(action('list-users-in-channel'), { channel: '#lobby' })).body.count).toBe(2);
    expect((await web.call(action('list-channels'), '')).body.channels).toMatchObject([
      { channel: '#lobby' },
    ]);
    expect(await web.call(action('part'), { channel: '#lobby' })).toEqual({
      status: 200,
      body: { ok: true },
    });
    await alice.waitFor(/^:bot!\S+ PART/);
  });

  it('gives a failure its status, its code and its cause, and sends nothing', async () => {
    const { web, alice } = await startLobby();
    const hello = { channel: '#lobby', text: 'hello' };
    const invalid = (words) => refusal(400, 'invalid_request', words);
    for (const [path, body, expected] of [
      [MESSAGES, '{"channel":', invalid('not JSON')],
      [MESSAGES, Buffer.from('{"channel":"#lobby","text":"\xff"}', 'latin1'), invalid('UTF-8')],
      [MESSAGES, [hello], invalid('a JSON object')],
      [MESSAGES, { text: 'hello' }, invalid('"channel"')],
      [MESSAGES, { ...hello, channel: 123 }, invalid('in quotes')],
      [MESSAGES, { ...hello, text: 5 }, invalid('text')],
      [MESSAGES, { ...hello, kind: 'a.b' }, invalid('"kind"')],
      [MESSAGES, { ...hello, target: 'alice', kind: 'notice' }, invalid('not both')],
      [MESSAGES, { ...hello, instance: 'other' }, invalid('"instance"')],
      [MESSAGES, { ...hello, text: 'x'.repeat(70_000) }, refusal(413, 'too_large', '')],
      [action('list-channels'), { replyChannel: 'elsewhere' }, invalid('"replyChannel"')],
      ['api/irc/%3E/messages', hello, invalid('In the URL')],
      ['api/irc/a%20b/actions/join', hello, invalid('In the URL')],
      ['api/events?platform=*', undefined, invalid('In the URL')],
      ['api/irc/absent/messages', hello, refusal(503, 'not_connected', 'irc/absent')],
      ['api/irc/absent/actions/join', hello, refusal(503, 'not_connected', 'irc/absent')],
      [action('dance'), {}, refusal(404, 'unknown_action', 'dance')],
      [action('kick'), { channel: '#lobby', nick: 'alice' }, refusal(403, 'forbidden', '')],
      [action('delete-message'), { channel: '#lobby', messageId: '1' }, refusal(501, 'unsupported', '')],
      [MESSAGES, undefined, refusal(404, 'not_found', '/openapi.json')],
    ]) {
      expect(await web.call(path, body), `${path} ${JSON.stringify(body)?.slice(0, 80)}`).toMatchObject(
        expected,
      );
    }
    const failed = await web.call(MESSAGES, { channel: '#nowhere', text: 'hello', trace: 'mine' });
    expect(failed).toMatchObject({ status: 404, body: { code: 'not_found', trace: 'mine' } });
    expect(faultsIn('receipt', failed.body)).toEqual([]);

    await web.call(MESSAGES, { ...hello, text: 'last' });
    await expect.poll(() => alice.heard).toMatchObject([{ text: 'last' }]);
    expect(web.run.stderr).toBe('');
  });

  it('refuses a body over the limit, whether or not it says how long it is', async () => {
    const nats = await forThisTest(startNats());
    const [web, { record }] = await Promise.all([startWeb(nats), watchBus(nats)]);
    const published = record('>');
    const padded = (mebibytes) => `{"channel":"#lobby"}${' '.repeat(mebibytes * 2 ** 20)}`;
    const chunked = { method: 'POST', body: new Blob([padded(1)]).stream(), duplex: 'half' };
    expect(await web.call(action('join'), undefined, chunked)).toMatchObject(
      refusal(413, 'too_large', '1 MiB'),
    );
    expect(await web.call(action('join'), padded(1))).toMatchObject(refusal(413, 'too_large', '1 MiB'));
    expect(await web.call(MESSAGES, padded(35))).toMatchObject(refusal(413, 'too_large', '35 MiB'));
    expect(await web.call('api/connections')).toEqual({ status: 200, body: { connections: [] } });
    expect(published).toEqual([{}]);
  });

  it('sends a file that no NATS message could hold, and gets it back whole', async () => {
    const { connection, channel } = await forThisTest(createSlackRig());
    const nats = await forThisTest(startNats({ jetStream: true }));
    const [web] = await Promise.all([
      startWeb(nats),
      startStack({ connections: [{ name: 'work', ...connection }] }, { nats }),
    ]);
    const size = 2 * 2 ** 20;
    const data = randomBytes(size).toString('base64');
    const sent = await web.call('api/slack/work/messages', { channel, files: [{ name: 'big.bin', data }] });
    expect(sent).toMatchObject({ status: 200 });
    const [messageId] = sent.body.messageIds;
    const { body } = await web.call('api/slack/work/actions/get-attachment', { channel, messageId });
    expect({ ...body, data: body.data === data }).toMatchObject({ name: 'big.bin', size, data: true });
  });

  it('lists a channel whole that no NATS message could hold', async () => {
    const rig = await forThisTest(createDiscordRig());
    const { world } = rig.fake;
    const [guild] = world.guilds.values();
    for (let n = 0; n < 5000; n++) world.addMember(guild, world.addUser(`person${n}`));
    const nats = await forThisTest(startNats({ config: 'max_payload: 256KB' }));
    const { control } = await startStack({ connections: [{ name: 'big', ...rig.connection }] }, { nats });
    const data = { channel: rig.channel };
    await expect
      .poll(async () => (await control('list-users-in-channel', data, 'discord.big')).code)
      .toBe('too_large');

    const web = await startWeb(nats);
    const { body } = await web.call('api/discord/big/actions/list-users-in-channel', data);
    expect(body).toMatchObject({ channel: rig.channel, count: guild.members.size });
    expect(new Set(body.users.map(({ nick }) => nick)).size).toBe(guild.members.size);
  });
});
