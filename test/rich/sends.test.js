import { describe, expect, it } from 'vitest';
import { GatewayError } from '../../shared/errors.ts';
import { faultsIn } from '../schemas/validate.js';
import { ALL_FEATURES, startStage } from './stage.js';

const BUTTON = { label: 'Yes', command: '!yes' };
const FILE = { name: 'a.txt', data: 'aGk=' };
const many = (count, item) => Array(count).fill(item);

describe('a connector that declares the rich fields', () => {
  it('gets them with the trace, and is told which part is the last', async () => {
    const { post, parts } = await startStage({
      features: ALL_FEATURES,
      render: ({ text }) => text.split('|'),
    });
    const fields = {
      trace: 't1',
      buttons: [BUTTON, { label: 'Docs', url: 'https://example.org/' }],
      card: { title: 'T', color: '#00ff00', fields: [{ name: 'n', value: 'v' }] },
      visibleTo: 'alice',
      as: { name: 'carol', iconUrl: 'http://example.org/c.png' },
    };
    const payload = { ...fields, text: 'a|b', files: [FILE] };
    expect(faultsIn('send', { ...payload, channel: 'room' })).toEqual([]);
    expect(await post(payload)).toEqual({ ok: true, trace: 't1', messageIds: ['m1', 'm2'] });
    const files = [{ name: 'a.txt', contentType: 'application/octet-stream', data: Buffer.from('hi') }];
    const message = { ...fields, files, channel: 'room', toUser: false };
    expect(parts).toMatchObject([
      { text: 'a', index: 0, isLast: false, message },
      { text: 'b', index: 1, isLast: true, message },
    ]);
  });

  it('gets no trace that the send did not have, and no field that is null or empty', async () => {
    const { post, parts } = await startStage({ features: ALL_FEATURES });
    await post({ buttons: [], files: [], card: { title: ' ', color: '#000000' }, as: null, visibleTo: null });
    expect(parts[0].message).toEqual({
      kind: 'message',
      channel: 'room',
      toUser: false,
      text: 'hello',
      format: 'plain',
      mentions: [],
    });
  });

  it('gets a card or a file with no text', async () => {
    const { post, texts } = await startStage({ features: ALL_FEATURES, render: () => [] });
    await post({ text: undefined, card: { title: 'T' } });
    await post({ text: null, files: [FILE] });
    expect(texts()).toEqual(['', '']);
  });

  it('gets names as one line, with no control byte and no folder', async () => {
    const { post, parts } = await startStage({ features: ALL_FEATURES });
    const name = '\x01a\r\nb\x0304c';
    await post({
      buttons: [{ ...BUTTON, label: name }],
      card: { title: name, text: name, footer: name, fields: [{ name, value: name }] },
      files: [{ ...FILE, name: '../..\\etc/passwd\0' }],
      as: { name },
    });
    expect(parts[0].message).toMatchObject({
      buttons: [{ label: 'a bc' }],
      card: { title: 'a bc', text: 'a\r\nbc', footer: 'a bc', fields: [{ name: 'a bc', value: 'a\r\nbc' }] },
      files: [{ name: '.._.._etc_passwd' }],
      as: { name: 'a bc' },
    });
  });

  it('posts nothing of a send that is wrong, and the receipt names the field', async () => {
    const render = ({ card, text }) => {
      if (card?.title === 'long') throw new GatewayError('too_large', '"card.title" is too long here.');
      return [text];
    };
    const { post, parts } = await startStage({ features: ALL_FEATURES, render });
    const urls = [
      'javascript:alert(1)',
      'file:///etc/passwd',
      'attachment://a',
      '//example.org',
      'http://a b',
      'https://',
    ];
    const cases = {
      too_large: [
        ['buttons', { buttons: many(26, BUTTON) }],
        ['buttons', { buttons: many(300_000, 0) }],
        ['buttons.1.command', { buttons: [BUTTON, { label: 'a', command: 'é'.repeat(46) }] }],
        ['buttons.0.command', { buttons: [{ label: 'a', command: 'x'.repeat(91) }] }],
        ['card.fields', { card: { fields: many(26, { name: 'n', value: 'v' }) } }],
        ['card', { card: { text: 'x'.repeat(70_000) } }],
        ['card.title', { card: { title: 'long' } }],
        ['files', { files: many(11, FILE) }],
        ['as.name', { as: { name: 'x'.repeat(101) } }],
      ],
      invalid_request: [
        ...urls.flatMap((url) => [
          ['buttons.0.url', { buttons: [{ label: 'a', url }] }],
          ['card.url', { card: { url } }],
          ['card.imageUrl', { card: { imageUrl: url } }],
          ['as.iconUrl', { as: { name: 'a', iconUrl: url } }],
        ]),
        ['buttons.0', { buttons: [{ label: 'a' }] }],
        ['buttons.0', { buttons: [{ ...BUTTON, url: 'https://example.org' }] }],
        ['buttons.0.command', { buttons: [{ label: 'a', command: '!a\n!b' }] }],
        ['buttons.0.label', { buttons: [{ ...BUTTON, label: '\x02' }] }],
        ['card.color', { card: { title: 'a', color: 'red' } }],
        ['files.0', { files: [{ name: 'a', path: '/etc/passwd' }] }],
        ['files.0', { files: [{ name: 'a', url: 'https://example.org' }] }],
        ['files.0.data', { files: [{ name: 'a', data: 'not base64!' }] }],
        ['files.0.contentType', { files: [{ ...FILE, contentType: 'a/b\r\nX: y' }] }],
        ...['', ' ', false, 0, ['alice']].map((visibleTo) => ['visibleTo', { visibleTo }]),
        ['text', { text: undefined, buttons: [BUTTON] }],
        ['text', { text: ' ', card: {}, files: [] }],
      ],
    };
    for (const [code, list] of Object.entries(cases))
      for (const [field, fields] of list)
        expect(await post(fields), field).toMatchObject({
          code,
          error: expect.stringContaining(`"${field}"`),
        });
    expect(parts).toEqual([]);
    expect(await post({ buttons: many(25, { label: 'a', command: 'é'.repeat(45) }) })).toMatchObject({
      ok: true,
    });
  });
});

describe('edit-message', () => {
  async function startEditor(members) {
    const edits = [];
    const stage = await startStage({
      editMessage: async (_, message) => void edits.push(message),
      ...members,
    });
    return { edits, edit: (data) => stage.control('edit-message', { messageId: 'm1', ...data }) };
  }

  it('takes buttons and a card, under the rules of a send', async () => {
    const { edit, edits } = await startEditor({ features: ALL_FEATURES });
    expect(await edit({ card: { title: 'T' }, buttons: [BUTTON] })).toEqual({ ok: true });
    expect(await edit({ text: 'a', buttons: many(26, BUTTON) })).toMatchObject({ code: 'too_large' });
    expect(await edit({ card: { url: 'ftp://example.org' } })).toMatchObject({ code: 'invalid_request' });
    expect(await edit({ buttons: [BUTTON] })).toMatchObject({ code: 'invalid_request' });
    expect(edits).toMatchObject([{ text: '', card: { title: 'T' }, buttons: [BUTTON] }]);
  });

  it('writes them as text for a connector that lacks them, or refuses', async () => {
    const { edit, edits } = await startEditor();
    await edit({ text: 'a', card: { title: 'T' }, buttons: [BUTTON] });
    expect(await edit({ text: '*a*', format: 'markdown', buttons: [BUTTON] })).toMatchObject({
      code: 'unsupported',
    });
    expect(edits).toMatchObject([{ text: 'a\nT\n[Yes] !yes', card: undefined, buttons: undefined }]);
  });
});

describe('get-capabilities', () => {
  it('says what is native, what becomes text, and what the config has switched on', async () => {
    const members = {
      features: ['card', 'files'],
      events: ['quit'],
      limits: { fileBytes: 5 },
      async setCommands() {},
    };
    const { control, reconfigure } = await startStage(members);
    const reply = await control('get-capabilities');
    expect(reply).toMatchObject({
      features: ['card', 'files', 'departures'],
      textForms: ['buttons', 'visibleTo', 'as'],
      limits: { buttons: 25, commandBytes: 90, files: 10, fileBytes: 5, historyMessages: 200 },
    });
    expect(faultsIn('control-reply', reply)).toEqual([]);
    await reconfigure({
      commands: { native: true, bareNicks: true },
      listen: { direct: false },
      catchUp: true,
    });
    expect((await control('get-capabilities')).features).toEqual([
      'card',
      'files',
      'commands',
      'bareNicks',
      'departures',
      'listen',
      'catchUp',
    ]);
  });
});
