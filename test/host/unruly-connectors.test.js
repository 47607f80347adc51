import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Channels } from '../../gateway/connection/channels.ts';
import { createConnector } from '../../gateway/connection/create-connector.ts';
import { PostConnect } from '../../gateway/connection/post-connect.ts';
import { projectWith } from '../client/project.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, startStack } from '../support/stack.js';

const never = () => new Promise(() => {});

function useFakeTimers() {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
}

function channelsWith(connector, postConnect = []) {
  const warnings = [];
  const counter = { inc() {} };
  const current = { config: { postConnect }, connector, log: { warn: (text) => warnings.push(text) } };
  const channels = new Channels({ errors: counter, channels: counter }, current, () => {});
  return {
    channels,
    steps: new PostConnect(
      current,
      channels,
      () => true,
      () => {},
    ),
    warnings,
  };
}

describe('a connector', () => {
  it('that throws where it should only tell leaves the probes and the other connections working', async () => {
    const plugin = join(projectWith({}), 'unruly.js');
    writeFileSync(
      plugin,
      `import * as z from 'zod';
      const fail = () => { throw new Error('no'); };
      const work = async () => {};
      export default {
        platform: 'unruly', configSchema: z.object({}), retryPolicy: fail,
        create: () => ({ botNick: 'b', connect: work, send: work, close: work, listChannels: fail }),
      };`,
    );
    const irc = await forThisTest(startScriptedIrc());
    const connections = [{ name: 'test', unruly: {} }, ircConnection(irc)];
    const { send, metric, stop } = await startStack({ plugins: [plugin], connections }, { ownProcess: true });
    for (const platform of ['irc', 'unruly'])
      expect(await send('#lobby', 'hi', { platform })).toMatchObject({ ok: true });
    expect(await metric('errors_total', { operation: 'list-channels' })).toBeGreaterThan(0);
    expect(await stop()).toBe(0);
  });

  it('that is never made is given up', async () => {
    useFakeTimers();
    const creating = createConnector({ platform: 'slow', definition: { create: never } }, {});
    await vi.advanceTimersByTimeAsync(20_000);
    await expect((await creating).connect()).rejects.toThrow('"create" took more than 20 s');
  });

  it('that never answers a join does not keep the outbox shut', async () => {
    useFakeTimers();
    const { steps, warnings } = channelsWith({ join: never }, [
      { action: 'join', join: [{ channel: '#a' }] },
    ]);
    const preparing = steps.run(new AbortController().signal);
    await vi.advanceTimersByTimeAsync(120_000);
    await preparing;
    expect(warnings).toEqual(['Could not join #a: There is no answer yet.']);
  });

  it('that confirms a join after a part is not put back in that channel', async () => {
    let confirm;
    const { channels } = channelsWith({
      join: () => new Promise((resolve) => (confirm = resolve)),
      part() {},
    });
    const joining = channels.join({ channel: '#a' });
    await channels.part('#a');
    confirm();
    await joining;
    expect(channels.runtime.joined).toEqual([]);
  });
});
