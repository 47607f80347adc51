import { mkdirSync, renameSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { startNats } from '../../scripts/servers.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { folderForThisTest, forThisTest, ircConnection, startGateway, startStack } from '../support/stack.js';

const commands = (irc) => irc.lines.filter((line) => /^(JOIN|PART|QUIT|PASS)/.test(line));

describe('a reload', () => {
  it('applies only the difference, survives a broken file, and notices a symlink swap', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const folder = folderForThisTest();
    // The layout of a Kubernetes ConfigMap.
    const publish = (version, text) => {
      mkdirSync(join(folder, version));
      writeFileSync(join(folder, version, 'connectors.yaml'), text);
      symlinkSync(version, join(folder, '..next'));
      renameSync(join(folder, '..next'), join(folder, '..data'));
    };
    const withChannels = (...channels) => JSON.stringify({ connections: [ircConnection(irc, { channels })] });
    publish('v1', withChannels('#lobby', '#old'));
    symlinkSync('..data/connectors.yaml', join(folder, 'connectors.yaml'));
    const gateway = await startGateway(undefined, { nats: await forThisTest(startNats()), folder });

    gateway.writeConfig(withChannels('#LOBBY', '#new'));
    await expect.poll(() => commands(irc)).toEqual(['JOIN #lobby,#old', 'PART #old', 'JOIN #new']);
    gateway.writeConfig('connections:\n  - name: test\n    irc: { hots: x }');
    await gateway.logged(/not reloaded: .*:3: .*"hots"/s);
    expect((await gateway.http('/readyz')).status).toBe(200);
    publish('v2', withChannels('#lobby', '#new', '#swapped'));
    await expect.poll(() => commands(irc).slice(3)).toEqual(['JOIN #swapped']);
    expect(irc.clients).toHaveLength(1);
  });

  it('adds, restarts and removes connections, and leaves the rest connected', async () => {
    const [kept, changed, removed, added] = await Promise.all(
      [1, 2, 3, 4].map(() => forThisTest(startScriptedIrc())),
    );
    const stack = await startStack({
      connections: [
        ircConnection(kept),
        ircConnection(changed, { name: 'changed' }),
        ircConnection(removed, { name: 'removed' }),
      ],
    });
    await stack.control('join', { channel: '#runtime', key: 'sesame' }, 'irc.changed');
    stack.writeConfig({
      connections: [
        ircConnection(added, { name: 'added' }),
        ircConnection(changed, { name: 'changed', ident: { nick: 'renamed' } }),
        ircConnection(kept, { commands: { commonPrefixRegex: '^-' }, ignore: { users: ['spam*'] } }),
      ],
    });
    await stack.reload();
    await stack.ready();

    expect(await stack.send('#lobby', 'hi', { instance: 'added' })).toMatchObject({ ok: true });
    expect(commands(removed).at(-1)).toMatch(/^QUIT/);
    await expect(stack.control('list-channels', {}, 'irc.removed')).rejects.toMatchObject({ code: '503' });
    expect(changed.clients.map(({ nick }) => nick)).toEqual(['bot', 'renamed']);
    expect(commands(changed).at(-1)).toBe('JOIN #runtime sesame');
    kept.send(':spammer!s@s.test PRIVMSG #lobby :buy\r\n:alice!a@a.test PRIVMSG #lobby :hello');
    await stack.heard('hello');
    expect(stack.messages).toMatchObject([{ commonPrefixRegex: '^-' }]);
    expect(kept.clients).toHaveLength(1);
  });

  it('keeps the outbox of a connection that it mends', async () => {
    const [broken, working] = [await forThisTest(startScriptedIrc()), await forThisTest(startScriptedIrc())];
    const stack = await startStack({
      connections: [ircConnection(broken, { irc: { autoReconnect: false } })],
    });
    broken.drop();
    await stack.logged(/stays down/);
    const receipt = stack.send('#lobby', 'queued');
    await expect.poll(() => stack.metric('outbox_depth')).toBe(1);
    stack.writeConfig({ connections: [ircConnection(working)] });
    expect(await receipt).toMatchObject({ ok: true });
    expect(working.said()).toEqual(['queued']);
  });

  it('follows a change of a secret file', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const secret = join(folderForThisTest(), 'password');
    writeFileSync(secret, 'first\n');
    await startStack({ connections: [ircConnection(irc, { irc: { password: `\${file:${secret}}` } })] });
    writeFileSync(secret, 'second\n');
    await expect
      .poll(() => irc.lines.filter((line) => line.startsWith('PASS')))
      .toEqual(['PASS first', 'PASS second']);
  });

  it('is tried again until a secret file that it names has appeared, and complains once', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const secret = join(folderForThisTest(), 'password');
    const { writeConfig, logged, metric } = await startStack({ connections: [ircConnection(irc)] });
    writeConfig({ connections: [ircConnection(irc, { irc: { password: `\${file:${secret}}` } })] });
    await logged(/not reloaded/);
    writeFileSync(secret, 'late');
    await expect.poll(() => irc.lines).toContain('PASS late');
    expect(await metric('errors_total', { operation: 'reload' })).toBe(1);
  });

  it('does not put the bot back in a channel that a module took it out of', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const { control, states } = await startStack({
      connections: [ircConnection(irc, { channels: ['#lobby', '#noisy'] })],
    });
    await control('part', { channel: '#noisy' });
    irc.drop();
    await expect.poll(() => states.at(-1)).toMatchObject({ action: 'reconnect', channels: ['#lobby'] });
  });
});
