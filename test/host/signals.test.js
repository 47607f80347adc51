import { describe, expect, it } from 'vitest';
import { freePort } from '../../scripts/servers.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, startGateway, startStack } from '../support/stack.js';

async function startPaced(intervalMs) {
  const irc = await forThisTest(startScriptedIrc());
  const overrides = {
    irc: { floodControl: { burst: 1, intervalMs } },
    ident: { nick: 'bot', quitMsg: 'back soon' },
    channels: [],
  };
  const stack = await startStack({ connections: [ircConnection(irc, overrides)] }, { ownProcess: true });
  const texts = ['1', '2', '3', '4', '5'];
  const receipts = texts.map((text) => stack.send('#lobby', text));
  await stack.control('list-channels');
  return { irc, texts, receipts, ...stack };
}

describe('the process', () => {
  it('on SIGTERM sends what is queued, quits with its message, and exits 0', async () => {
    const { irc, texts, receipts, stop, states } = await startPaced(150);
    expect(await stop()).toBe(0);
    expect((await Promise.all(receipts)).every(({ ok }) => ok)).toBe(true);
    expect(irc.said()).toEqual(texts);
    expect(irc.lines.at(-1)).toBe('QUIT :back soon');
    await expect.poll(() => states.at(-1).action).toBe('disconnect');
  });

  it('reports what it could not send within its time to shut down', async () => {
    const { irc, receipts, stop, failures } = await startPaced(60_000);
    expect(await stop()).toBe(0);
    expect((await Promise.all(receipts)).map(({ code }) => code)).toEqual([
      undefined,
      ...Array(4).fill('not_connected'),
    ]);
    expect(failures).toHaveLength(4);
    expect(irc.said()).toEqual(['1']);
  });

  it('exits at once on a second signal', async () => {
    const { child, logged, receipts, irc } = await startPaced(60_000);
    void Promise.allSettled(receipts);
    child.kill('SIGTERM');
    await logged(/Stopping on SIGTERM/);
    child.kill('SIGINT');
    expect(await child.exited).toBe(1);
    expect(irc.lines).not.toContain('QUIT :back soon');
  });

  it('goes on when nobody reads its log any more', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const { child, send } = await startStack({ connections: [ircConnection(irc)] }, { ownProcess: true });
    child.stdout.destroy();
    expect(await send('#lobby', '')).toMatchObject({ code: 'invalid_request' });
    expect(await send('#lobby', 'hi')).toMatchObject({ ok: true });
  });

  it('reloads on SIGHUP', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const { child, logged } = await startStack({ connections: [ircConnection(irc)] }, { ownProcess: true });
    child.kill('SIGHUP');
    await logged(/The config was reloaded/);
    expect(irc.clients).toHaveLength(1);
  });

  it('stops cleanly while it is still waiting for NATS', async () => {
    const port = await freePort();
    const options = { nats: { address: `127.0.0.1:${port}` }, ownProcess: true, ready: false };
    const gateway = await startGateway({ connections: [ircConnection({ port })] }, options);
    await gateway.logged(/Waiting for NATS/);
    expect(await gateway.stop()).toBe(0);
  });

  it('names a port that is taken, and exits 1', async () => {
    const irc = await forThisTest(startScriptedIrc());
    const options = { ownProcess: true, ready: false, env: { HTTP_API_PORT: String(irc.port) } };
    const { child, logs } = await startStack({ connections: [ircConnection(irc)] }, options);
    expect(await child.exited).toBe(1);
    expect(logs.at(-1).message).toMatch(/EADDRINUSE.*HTTP_API_PORT/);
  });
});
