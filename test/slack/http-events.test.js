import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { prepare, prepareForHttp } from './harness.js';
import { ALICE, GENERAL } from './rig.js';

const signingSecret = 'signing-secret';

async function occupyPort() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { port: server.address().port, free: () => new Promise((resolve) => server.close(resolve)) };
}

async function overHttp() {
  const scene = await prepareForHttp();
  await scene.connector.connect();
  const event = { type: 'message', channel: GENERAL, user: ALICE, text: '!deploy', ts: '1.000001' };
  return { ...scene, body: JSON.stringify(scene.fake.events.wrap(event)) };
}

describe('events over HTTP', () => {
  it('takes a signed event once, and opens no socket although it has an app token', async () => {
    const { fake, body, settle, texts } = await overHttp();
    expect(await fake.events.post(body, { retry: 1 })).toMatchObject({ status: 200 });
    expect(await fake.events.post(body, { retry: 2 })).toMatchObject({ status: 200 });
    await settle();
    expect(texts()).toEqual(['!deploy']);
    expect(fake.callsTo('apps.connections.open')).toEqual([]);
  });

  it('acknowledges an event without waiting for its names', async () => {
    const { fake, body, texts } = await overHttp();
    fake.holdNext('users.info');
    expect(await fake.events.post(body)).toMatchObject({ status: 200 });
    expect(texts()).toEqual([]);
    await fake.stop();
  });

  it('refuses a bad, stale or missing signature', async () => {
    const { fake, body, settle, texts, drops } = await overHttp();
    expect(await fake.events.post(body, { secret: 'guess' })).toMatchObject({ status: 401 });
    expect(await fake.events.post(body, { ageSeconds: 330 })).toMatchObject({ status: 401 });
    expect((await fetch(fake.events.httpTarget.url, { method: 'POST', body })).status).toBe(401);
    await settle();
    expect(texts()).toEqual([]);
    expect(drops).toEqual(Array(3).fill('bad_signature'));
  });

  it('answers the URL challenge, and nothing on another route', async () => {
    const { fake } = await overHttp();
    const answer = await fake.events.post('{"type":"url_verification","challenge":"abc"}');
    expect(answer).toEqual({ status: 200, text: '{"challenge":"abc"}' });
    expect((await fetch(fake.events.httpTarget.url)).status).toBe(404);
  });

  it('refuses a signed body that is no event, and goes on', async () => {
    const { fake, body, texts } = await overHttp();
    for (const junk of ['null', '{', '']) expect(await fake.events.post(junk)).toMatchObject({ status: 400 });
    await fake.events.post(body);
    await expect.poll(texts).toEqual(['!deploy']);
  });

  it('frees its port on close, and takes it again', async () => {
    const { fake, connector, body, texts } = await overHttp();
    await connector.close();
    await expect(fake.events.post(body)).rejects.toThrow();
    await connector.connect();
    await fake.events.post(body);
    await expect.poll(texts).toEqual(['!deploy']);
  });

  it('says when its port is taken', async () => {
    const { port, free } = await occupyPort();
    onTestFinished(free);
    const { connector } = await prepare({ config: { signingSecret, port, host: '127.0.0.1' } });
    await expect(connector.connect()).rejects.toThrow(new RegExp(`port ${port}.*EADDRINUSE`));
  });
});
