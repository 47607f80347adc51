import { once } from 'node:events';
import { connect } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { startNats } from '../../scripts/servers.js';
import { faultsIn } from '../schemas/validate.js';
import { createSlackRig } from '../slack/rig.js';
import { forThisTest, personIn, watchBus } from '../support/stack.js';
import { startLobby, startWeb, TOKEN } from './door.js';

const texts = (stream) => stream.named('message').map(({ text }) => text);

describe('GET /api/events', () => {
  it('streams messages, events and failures as the bus has them, and sends on request', async () => {
    const { web, irc, alice, send, messages } = await startLobby();
    const [stream, withSends] = await Promise.all([web.follow(), web.follow('?sends=true')]);
    await alice.say('#lobby', 'data: {} event: bus');
    await personIn(irc, 'bob', '#lobby');
    await expect.poll(() => stream.named('event')).toContainEqual(expect.objectContaining({ nick: 'bob' }));
    await send('#nowhere', 'one\n\nevent: bus\ndata: {}\n\n');

    await expect.poll(() => withSends.named('failure')).toMatchObject([{ channel: '#nowhere' }]);
    expect(withSends.named('send')).toMatchObject([{ text: 'one\n\nevent: bus\ndata: {}\n\n' }]);
    await expect.poll(() => stream.events).toEqual(withSends.events.filter(({ name }) => name !== 'send'));
    expect(stream.named('bus')).toEqual([{ connected: true }]);
    expect(stream.named('message')).toEqual(messages);
    expect(faultsIn('delivery-failure', stream.named('failure')[0])).toEqual([]);
  });

  it('is narrowed by platform and instance', async () => {
    const slack = await forThisTest(createSlackRig());
    const { web, alice, heard } = await startLobby({ others: [{ name: 'office', ...slack.connection }] });
    const queries = ['', '?platform=slack', '?instance=test', '?platform=irc&instance=office'];
    const streams = await Promise.all(queries.map(web.follow));
    await alice.say('#lobby', 'on IRC');
    await heard('on IRC');
    slack.say('on Slack');
    await expect.poll(() => texts(streams[0])).toHaveLength(2);
    web.run.child.kill();
    expect(await Promise.all(streams.map(({ ended }) => ended))).toEqual(queries.map(() => 'ended'));
    expect(streams.map(texts)).toEqual([['on IRC', 'on Slack'], ['on Slack'], ['on IRC'], []]);
  });

  it('says when NATS goes and returns, and refuses requests meanwhile', async () => {
    const { web, nats, alice } = await startLobby();
    const stream = await web.follow();
    await nats.kill();
    await expect.poll(() => stream.named('bus')).toEqual([{ connected: true }, { connected: false }]);
    const lost = { status: 503, body: { code: 'not_connected', error: 'The web server has lost NATS.' } };
    expect(await web.call('api/connections')).toMatchObject(lost);
    expect(await web.call('api/irc/test/messages', { channel: '#lobby', text: 'refused' })).toMatchObject(
      lost,
    );

    await nats.start();
    await expect.poll(() => stream.named('bus').at(-1)).toEqual({ connected: true });
    await alice.say('#lobby', 'back');
    await expect.poll(() => texts(stream)).toEqual(['back']);
    await web.call('api/irc/test/messages', { channel: '#lobby', text: 'taken' });
    await expect.poll(() => alice.heard).toMatchObject([{ text: 'taken' }]);
  });

  it('cuts off a listener who does not read, and no other', async () => {
    const nats = await forThisTest(startNats());
    const [web, { nc }] = await Promise.all([startWeb(nats), watchBus(nats)]);
    const slow = connect(web.port, '127.0.0.1').on('error', () => {});
    onTestFinished(() => slow.destroy());
    slow.write(`GET /api/events HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer ${TOKEN}\r\n\r\n`);
    await once(slow, 'readable');
    const quick = await web.follow();

    // Well over what the kernel's buffers and ours hold together.
    const [count, text] = [96, 'x'.repeat(2 ** 18)];
    for (let sent = 1; sent <= count; sent++) {
      nc.publish('chat.message.incoming.irc.a.b', JSON.stringify({ platform: 'irc', instance: 'a', text }));
      if (sent % 8 === 0) await expect.poll(() => texts(quick).length).toBe(sent);
    }
    let bytes = 0;
    slow.on('readable', () => (bytes += slow.read()?.length ?? 0)).read();
    await expect.poll(() => slow.closed).toBe(true);
    expect(bytes).toBeLessThan(count * text.length);
  });

  it('takes 100 listeners, and another when one has left', async () => {
    const web = await startWeb(await forThisTest(startNats()));
    expect((await web.request('api/events', { method: 'HEAD' })).status).toBe(200);
    const streams = await Promise.all(Array.from({ length: 100 }, () => web.follow()));
    expect(await web.call('api/events')).toMatchObject({ status: 429, body: { code: 'rate_limited' } });
    streams[0].stop();
    await expect.poll(async () => (await web.request('api/events')).status).toBe(200);
  });
});
