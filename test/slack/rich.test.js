import { describe, expect, it } from 'vitest';
import { connected, failure, outgoing, prepare } from './harness.js';
import { ADMIN, ALICE, GENERAL, RANDOM } from './rig.js';

const TRICKY = `<!channel> <@${ALICE}> @here *a* &amp;`;
const file = (name, content = name) => ({ name, contentType: 'text/plain', data: Buffer.from(content) });
const button = { label: 'Go', command: '!go' };

describe('cards and buttons', () => {
  it.each([undefined, '#36a64f'])(
    'shows every field as typed and pings nobody, with the colour %s',
    async (color) => {
      const { fake, send } = await connected({ allowMassMentions: true });
      const fields = [{ name: TRICKY, value: TRICKY }];
      const urls = { url: 'https://example.org/?a=1&b=2', imageUrl: 'https://example.org/a.png' };
      const buttons = [
        { label: TRICKY, command: '!x' },
        { label: 'Site', url: urls.url },
      ];
      await send('Look', {
        card: { title: TRICKY, text: TRICKY, fields, footer: TRICKY, color, ...urls },
        buttons,
      });
      const [post, ...more] = fake.posts(GENERAL);
      expect(post).toMatchObject({
        shown: ['Look', ...Array(5).fill(TRICKY)].join('\n'),
        pings: [],
        buttons,
      });
      expect([post.attachments?.[0].color, more]).toEqual([color, []]);
      for (const url of Object.values(urls)) expect(JSON.stringify(post)).toContain(`url":"${url}"`);
    },
  );

  it.each(['plain', 'markdown', 'native'])(
    'puts 25 buttons under the last part of long %s text',
    async (format) => {
      const { fake, send } = await connected();
      await send(`<@${ALICE}> ${'word '.repeat(1500)}`, {
        format,
        buttons: Array(25).fill(button),
        mentions: [ALICE],
      });
      const posts = fake.posts(GENERAL);
      expect(posts.map(({ buttons, pings }) => [buttons.length, pings])).toEqual([
        [0, [`@${ALICE}`]],
        [25, []],
      ]);
      expect(posts.flatMap(({ shown }) => shown.match(/word/g))).toHaveLength(1500);
    },
  );

  it('posts a card with no text, and an edit replaces all of it', async () => {
    const { fake, connector, send } = await connected();
    const [ts] = await send('', { card: { title: 'Vote', color: '#000000' }, buttons: [button] });
    expect(fake.posts(GENERAL)).toMatchObject([{ shown: 'Vote', buttons: [button] }]);
    await connector.editMessage(ts, outgoing('', { card: { text: '1 vote' }, buttons: [button] }));
    expect(fake.posts(GENERAL)).toMatchObject([{ shown: '1 vote', buttons: [button] }]);
    await connector.editMessage(ts, outgoing('я'.repeat(3000)));
    expect(fake.posts(GENERAL)).toMatchObject([{ shown: 'я'.repeat(3000), buttons: [] }]);
  });

  it.each([
    ['buttons[1].label', { buttons: [button, { ...button, label: 'x'.repeat(76) }] }],
    ['buttons[0].url', { buttons: [{ label: 'x', url: `https://example.org/${'x'.repeat(3000)}` }] }],
    ['card.text', { card: { text: 'x'.repeat(6001) } }],
    ['card.footer', { card: { footer: 'x'.repeat(3001) } }],
    ['card.imageUrl', { card: { imageUrl: `https://example.org/${'x'.repeat(3000)}` } }],
    ['as.name', { as: { name: 'x'.repeat(81) } }],
    ['files[0].name', { files: [file('x'.repeat(256))] }],
  ])('refuses a long %s before anything is posted', async (field, more) => {
    const { connector } = await prepare();
    expect(() => connector.render(outgoing('hi', more))).toThrow(
      expect.objectContaining(failure('too_large', field)),
    );
  });
});

describe('posts for one person', () => {
  it('is ephemeral, in the thread too, and as typed', async () => {
    const { fake, workspace, send } = await connected();
    const parent = workspace.say(GENERAL, ALICE, 'question');
    await send(TRICKY, { visibleTo: 'alice', replyTo: parent });
    workspace.say(GENERAL, ADMIN, 'reply', { thread_ts: parent });
    await send('in the thread', { visibleTo: ADMIN, channel: `${GENERAL}:${parent}` });
    expect(fake.ephemerals(GENERAL)).toMatchObject([
      { visibleTo: ALICE, shown: TRICKY, pings: [] },
      { visibleTo: ADMIN, thread_ts: parent },
    ]);
    expect(fake.posts(GENERAL)).toEqual([]);
  });

  it('is a direct message for one who is not there, and with files, and never public', async () => {
    const { fake, workspace, connector, send } = await connected();
    await connector.join(RANDOM);
    await send('absent', { channel: RANDOM, visibleTo: 'olga' });
    await send('yours', { visibleTo: 'olga', files: [file('key.txt')] });
    await expect(send('lost', { visibleTo: 'nobody' })).rejects.toMatchObject(failure('not_found', 'nobody'));
    expect(fake.posts(workspace.directChannel(ADMIN).id)).toMatchObject([
      { shown: 'absent' },
      { shown: 'yours', files: [{ name: 'key.txt' }] },
    ]);
    expect([...fake.posts(GENERAL), ...fake.posts(RANDOM)]).toEqual([]);
  });
});

describe('personas', () => {
  it('posts text, an action and a file under the name, and hears none of them', async () => {
    const { fake, connector, send, messages, events, settle } = await connected();
    const as = { name: '\x02carol\x02', iconUrl: 'https://example.org/c.png' };
    const [ts] = await send('!ban olive', { as });
    await send('waves', { as, kind: 'action' });
    await send('', { as, files: [file('a.txt')] });
    expect(fake.posts(GENERAL)).toMatchObject(
      Array(3).fill({ username: 'carol', icons: { image_48: as.iconUrl } }),
    );
    await connector.editMessage(ts, outgoing('changed'));
    await connector.deleteMessage(GENERAL, ts);
    await settle();
    expect([...messages, ...events]).toEqual([]);
  });
});

describe('files', () => {
  it('shares them with the text in one message, and keeps the next post behind it', async () => {
    const { fake, send } = await connected();
    fake.files.shareDelayMs = 100;
    const files = [file('a.txt'), file('b.txt', 'bb')];
    const ids = await send(TRICKY, { files, replyTo: '1.000001' });
    await send('next');
    expect(fake.posts(GENERAL)).toMatchObject([
      {
        ts: ids[0],
        shown: TRICKY,
        pings: [],
        thread_ts: '1.000001',
        files: files.map(({ name, data }) => ({ name, data })),
      },
      { shown: 'next' },
    ]);
  });

  it('posts a card first, since a message with files holds none', async () => {
    const { fake, send } = await connected();
    await send('Report', { card: { title: 'May' }, files: [file('may.csv')] });
    expect(fake.posts(GENERAL)).toMatchObject([{ shown: 'Report\nMay' }, { files: [{ name: 'may.csv' }] }]);
  });

  it('lets other channels pass a slow upload of 25 MiB', async () => {
    const { fake, connector, send } = await connected();
    await connector.join(RANDOM);
    const release = fake.holdNext('upload');
    const sending = send('', { files: [file('big', Buffer.alloc(25 * 1024 * 1024))] });
    await expect.poll(() => fake.callsTo('upload')).toHaveLength(1);
    expect(await send('meanwhile', { channel: RANDOM })).toHaveLength(1);
    release();
    await sending;
    expect(fake.posts(GENERAL)[0].files[0].data.length).toBe(25 * 1024 * 1024);
  });

  it('repeats an upload that nobody saw, but not a share that may have happened', async () => {
    const { fake, send } = await connected();
    const sending = (data) => send('', { files: [file('a.txt', data)] }).catch((error) => error);
    fake.failNext('upload', { loseResponse: true });
    expect(await sending()).toMatchObject({ retryable: true });
    fake.failNext('files.completeUploadExternal', { status: 500 });
    expect(await sending()).toMatchObject({ code: 'outcome_unknown' });
    expect(await sending('')).toMatchObject(failure('invalid_request', 'empty'));
    fake.files.maxBytes = 2;
    expect(await sending()).toMatchObject({ code: 'too_large' });
  });
});

describe('getting an attachment', () => {
  async function withFiles(describeFiles) {
    const scene = await connected();
    const stored = ['a.txt', 'b.txt'].map((name) => scene.fake.files.add(file(name)));
    const thread_ts = scene.workspace.say(GENERAL, ALICE, 'parent');
    const ts = scene.workspace.say(GENERAL, ALICE, '', {
      thread_ts,
      files: describeFiles?.(stored) ?? stored,
    });
    const get = (index, id = ts) =>
      scene.connector.getAttachment(`${GENERAL}:${thread_ts}`, id, index, new AbortController().signal);
    return { ...scene, get };
  }

  it('gives the file at an index, and says what is not there', async () => {
    const { get } = await withFiles();
    expect(await get(1)).toEqual(file('b.txt'));
    await expect(get(2)).rejects.toMatchObject(failure('not_found', 'attachment 2'));
    await expect(get(0, '1.000001')).rejects.toMatchObject({ code: 'not_found' });
  });

  it('asks about a file that a shared channel gives by id alone', async () => {
    const { get } = await withFiles(([{ id }]) => [{ id, file_access: 'check_file_info' }]);
    expect(await get(0)).toEqual(file('a.txt'));
  });

  it("sends the token to no host but Slack's, and follows no redirect", async () => {
    const { fake: elsewhere } = await prepare();
    const url_private = `${elsewhere.origin}/files-pri/F1`;
    const { fake, get } = await withFiles(([a, b]) => [{ ...a, url_private }, b]);
    await expect(get(0)).rejects.toMatchObject(failure('forbidden', "Slack's own hosts"));
    fake.failNext('files-pri', { status: 302, headers: { location: url_private } });
    await expect(get(1)).rejects.toMatchObject({ code: 'forbidden' });
    expect(elsewhere.calls).toEqual([]);
  });

  it('refuses a file over 25 MiB, whether or not Slack says so first', async () => {
    const size = 25 * 1024 * 1024 + 1;
    const { fake, get } = await withFiles(([a, b]) => [{ ...a, size }, b]);
    fake.failNext('files-pri', { status: 200, body: Buffer.alloc(size) });
    for (const index of [0, 1]) await expect(get(index)).rejects.toMatchObject({ code: 'too_large' });
  });

  it('never takes the login page for the file', async () => {
    const { fake, get } = await withFiles();
    fake.scopes.delete('files:read');
    for (let tries = 0; tries < 2; tries++)
      await expect(get(0)).rejects.toMatchObject(failure('forbidden', 'files:read'));
    expect(fake.callsTo('files-pri')).toHaveLength(1);
  });
});

describe('an app that was installed with fewer scopes', () => {
  it.each([
    ['chat:write.customize', { as: { name: 'carol' } }],
    ['files:write', { files: [file('a.txt')], card: { title: 'May' } }],
  ])('goes on without %s, names it, and uses it once it is granted', async (scope, more) => {
    const { fake, connector, send, losses } = await prepare();
    for (const each of ['commands', 'files:read', scope]) fake.scopes.delete(each);
    await connector.connect();
    await expect(send('rich', more)).rejects.toMatchObject(failure('forbidden', scope));
    await send('plain', { buttons: [button] });
    expect([fake.posts(GENERAL).length, losses]).toEqual([1, []]);
    fake.scopes.add(scope);
    await send('rich', more);
    expect(fake.posts(GENERAL)[1].shown).toMatch(/^rich/);
  });
});
