import { describe, expect, it } from 'vitest';
import { connected, prepareForHttp, RECEIVERS } from './harness.js';
import { ALICE, GENERAL } from './rig.js';

describe('while another replica may hold the connection', () => {
  it('passes an event on, and acknowledges only its retry, in Socket Mode', async () => {
    const { fake, workspace, context, texts, settle, reconnect } = await connected({
      host: { isHolder: () => false },
    });
    workspace.say(GENERAL, ALICE, 'in doubt');
    await expect.poll(texts).toEqual(['in doubt']);
    context.isHolder = () => true;
    await settle();
    const unacknowledged = () => [...fake.events.unacknowledged.values()].map(({ event }) => event.text);
    await expect.poll(unacknowledged).toEqual(['in doubt']);
    await reconnect();
    await expect.poll(unacknowledged).toEqual([]);
    await settle();
    expect(texts()).toEqual(['in doubt']);
  });

  it('passes an event on, and acknowledges only its retry, over HTTP', async () => {
    const { fake, connector, context, texts, settle } = await prepareForHttp({
      host: { isHolder: () => false },
    });
    await connector.connect();
    const event = { type: 'message', channel: GENERAL, user: ALICE, text: 'in doubt', ts: '1.000001' };
    const body = JSON.stringify(fake.events.wrap(event));
    expect(await fake.events.post(body)).toMatchObject({ status: 503 });
    await expect.poll(texts).toEqual(['in doubt']);
    context.isHolder = () => true;
    expect(await fake.events.post(body, { retry: 1 })).toMatchObject({ status: 200 });
    await settle();
    expect(texts()).toEqual(['in doubt']);
  });
});

describe.each(RECEIVERS)('a visit %s', (_, start) => {
  it('sends and reads back, and takes no event', async () => {
    const { fake, connector, send } = await start({ host: { visiting: true } });
    await send('a visit');
    const request = { kind: 'page', channel: GENERAL, limit: 1 };
    const { messages } = await connector.readHistory(request, new AbortController().signal);
    expect(messages).toMatchObject([{ text: 'a visit', nick: 'eevee' }]);
    expect(fake.callsTo('apps.connections.open')).toEqual([]);
    if (fake.events.httpTarget) await expect(fake.events.post('{}')).rejects.toThrow();
  });
});
