import { randomBytes } from 'node:crypto';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { StoredFiles } from '../../gateway/outgoing/stored-files.ts';
import { startNats } from '../../scripts/servers.js';
import { ChatClient } from '../../shared/client/index.ts';
import { GatewayError } from '../../shared/errors.ts';
import { FileStore } from '../../shared/file-store.ts';
import { folderForThisTest, forThisTest } from '../support/stack.js';
import { ALL_FEATURES, MIB, ROOM, startStage } from './stage.js';

const features = ALL_FEATURES;
const storedBytes = async (nc) =>
  (await (await nc.jetstreamManager()).streams.info('OBJ_chat-gateway-files')).state.bytes;

/** A `send` that does not answer for files until `release` is called. */
function heldUploads() {
  let release;
  const released = new Promise((resolve) => (release = resolve));
  return { send: ({ message }) => message.files && released, release };
}

describe('a file from the object store', () => {
  it.each([
    ['in memory', undefined, 25 * MIB],
    ['durable', { durable: true }, 2 * MIB],
  ])('keeps its place in its channel, and stalls no other (%s)', async (_, bus, size) => {
    const { send, release } = heldUploads();
    const { chat, parts, texts, nc } = await startStage({ features, send }, { bus, jetStream: true });
    const data = randomBytes(size);
    const receipts = [
      chat.send(ROOM, 'file', { files: [{ name: 'big.bin', data }] }),
      chat.send(ROOM, 'after'),
    ];
    await expect.poll(texts, { timeout: 50_000 }).toEqual(['file']);
    await chat.send({ ...ROOM, channel: 'other' }, 'elsewhere');
    release();
    await Promise.all(receipts);
    expect(texts()).toEqual(['file', 'elsewhere', 'after']);
    expect(data.equals(parts[0].message.files[0].data)).toBe(true);
    expect(await storedBytes(nc)).toBeLessThan(1000);
  });

  it('is not overtaken while it is fetched, even where sends overlap', async () => {
    const { nc, post, texts, parts } = await startStage(
      { features, sendWindow: 4, render: ({ text }) => text.split('|') },
      { jetStream: true },
    );
    const object = await new FileStore(nc).put(Buffer.from('stored'));
    const files = [
      { name: 'a', object },
      { name: 'b', data: 'aGk=' },
    ];
    await Promise.all([post({ text: '1' }), post({ text: '2|3', files }), post({ text: '4' })]);
    expect(texts()).toEqual(['1', '2', '3', '4']);
    expect(parts[2].message.files.map(({ data }) => String(data))).toEqual(['stored', 'hi']);
  });

  it('that is missing, a link, too large or refused fails alone, before anything is posted', async () => {
    const render = ({ text, files }) => {
      if (files) throw new GatewayError('too_large', '"files.0" is too large here.');
      return [text];
    };
    const { nc, post, texts } = await startStage({ features, render }, { jetStream: true });
    const object = await new FileStore(nc).put(Buffer.alloc(3 * MIB));
    const secret = await (
      await nc.jetstream().views.os('other')
    ).putBlob({ name: 'secret' }, Buffer.from('s'));
    await (await nc.jetstream().views.os('chat-gateway-files')).link('link', secret);
    const receipts = await Promise.all([
      post({ files: [{ name: 'a', object: 'missing' }] }),
      post({ files: [{ name: 'a', object: 'link' }] }),
      post({ files: Array(9).fill({ name: 'a', object }) }),
      post({ files: [{ name: 'a', object }] }),
      post({ text: 'next' }),
    ]);
    expect(receipts).toMatchObject([
      { code: 'not_found' },
      { code: 'not_found' },
      { code: 'too_large', error: expect.stringContaining('"files"') },
      { code: 'too_large', error: expect.stringContaining('"files.0"') },
      { ok: true },
    ]);
    expect(texts()).toEqual(['next']);
  });

  it('waits while 50 MiB of others are in memory', async () => {
    const stored = new StoredFiles({ bus: {}, config: { bus: {} } });
    stored.store = { size: async () => 25 * MIB, get: async () => new Uint8Array(1) };
    const sends = [{ isQueued: true }, { isQueued: true }, { isQueued: true }];
    const fetch = (send) => stored.fetch(send, [{ object: 'key', data: new Uint8Array() }]);
    await Promise.all(sends.slice(0, 2).map(fetch));
    await expect(fetch(sends[2])).rejects.toMatchObject({ retryable: true });
    sends[0].onLeaving();
    expect(await fetch(sends[2])).toHaveLength(1);
  });

  it('is waited for while the store is away, for 30 s', async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const stored = new StoredFiles({ bus: {}, config: { bus: {} } });
    stored.store = { size: () => Promise.reject(new GatewayError('not_connected', 'No leader.')) };
    const send = { isQueued: true };
    for (const retryable of [true, true, false]) {
      await expect(stored.fetch(send, [{ object: 'key' }])).rejects.toMatchObject({
        retryable,
        message: 'No leader.',
      });
      vi.advanceTimersByTime(16_000);
    }
  });

  it('is read and written in the JetStream domain of the config', async () => {
    const config = `jetstream { domain: hub, store_dir: ${JSON.stringify(folderForThisTest())} }`;
    const nats = await forThisTest(startNats({ config }));
    const { nc, parts } = await startStage({ features }, { nats, bus: { domain: 'hub' } });
    await new ChatClient(nc, { domain: 'hub' }).send(ROOM, '', {
      files: [{ name: 'a', data: Buffer.alloc(MIB) }],
    });
    expect(parts[0].message.files[0].data.length).toBe(MIB);
    const elsewhere = new FileStore(nc, { domain: 'nowhere' });
    await expect(elsewhere.put(Buffer.alloc(1))).rejects.toMatchObject({ code: 'not_connected' });
  });

  it('needs JetStream, and says so, while a small file does not', async () => {
    const { chat, post } = await startStage({ features });
    const sendFile = (size) => chat.send(ROOM, '', { files: [{ name: 'a', data: Buffer.alloc(size) }] });
    const refusal = { code: 'unsupported' };
    await sendFile(700_000);
    await expect(sendFile(2 * MIB)).rejects.toMatchObject({
      ...refusal,
      message: expect.stringContaining('JetStream'),
    });
    await expect(sendFile(25 * MIB + 1)).rejects.toMatchObject({ code: 'too_large' });
    expect(await post({ files: [{ name: 'a', object: 'key' }] })).toMatchObject(refusal);
  });
});

describe('files in payloads', () => {
  it('fill the outbox at 32 MiB, which keeps no text out', async () => {
    const { send, release } = heldUploads();
    const nats = await forThisTest(startNats({ config: 'max_payload: 40MB' }));
    const { post, texts } = await startStage({ features, send }, { nats });
    const withFile = (size, channel) =>
      post({ channel, text: channel, files: [{ name: 'a', data: Buffer.alloc(size).toString('base64') }] });
    const first = withFile(25 * MIB, 'first');
    expect(await withFile(8 * MIB, 'second')).toMatchObject({ code: 'queue_full' });
    expect(await post()).toMatchObject({ ok: true });
    release();
    await first;
    expect(await withFile(8 * MIB, 'third')).toMatchObject({ ok: true });
    expect(texts()).toEqual(['first', 'hello', 'third']);
  });
});

describe('get-attachment', () => {
  const FILES = [100, 2 * MIB, 25 * MIB + 1].map((size) => ({
    name: 'a.bin',
    contentType: 'a/b',
    data: randomBytes(size),
  }));
  const getAttachment = async (_channel, _messageId, index) => FILES[index];
  const message = { ...ROOM, messageId: 'm1' };

  it('answers with data, or with an object that lasts an hour', async () => {
    const { chat, control, nc } = await startStage({ getAttachment }, { jetStream: true });
    const ask = (index) => control('get-attachment', { messageId: 'm1', index });
    const file = { name: 'a.bin', contentType: 'a/b' };
    expect(await ask(0)).toEqual({ ...file, size: 100, data: FILES[0].data.toString('base64') });
    expect(await ask(1)).toEqual({ ...file, size: 2 * MIB, object: expect.any(String) });
    expect(await ask(2)).toMatchObject({ code: 'too_large' });
    const manager = await nc.jetstreamManager();
    expect((await manager.streams.info('OBJ_chat-gateway-files')).config).toMatchObject({
      max_age: 3600e9,
      max_bytes: 256 * MIB,
    });
    await manager.streams.delete('OBJ_chat-gateway-files');
    for (const index of [0, 1])
      expect(FILES[index].data.equals((await chat.getAttachment(message, index)).data)).toBe(true);
  });

  it('says when the store is full, at the size that the config gives', async () => {
    const nats = await forThisTest(startNats({ jetStream: true }));
    const { control, nc } = await startStage({ getAttachment }, { nats, bus: { maxBytes: 3 * MIB } });
    const ask = () => control('get-attachment', { messageId: 'm1', index: 1 });
    expect(await ask()).toHaveProperty('object');
    expect(await ask()).toMatchObject({ code: 'queue_full' });
    expect(await storedBytes(nc)).toBeLessThan(3 * MIB);
  });

  it('downloads three at a time, and answers all', async () => {
    const waiting = [];
    const { chat, control } = await startStage({
      getAttachment: () => new Promise((resolve) => waiting.push(resolve)),
    });
    const answers = Promise.all(Array.from({ length: 5 }, () => chat.getAttachment(message)));
    await expect.poll(() => waiting.length).toBeGreaterThan(2);
    await control('get-capabilities');
    expect(waiting).toHaveLength(3);
    for (const resolve of waiting.splice(0)) resolve(FILES[0]);
    await expect.poll(() => waiting).toHaveLength(2);
    for (const resolve of waiting) resolve(FILES[0]);
    expect(await answers).toHaveLength(5);
  });
});
