import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Menus } from '../../gateway/commands/menus.ts';
import { GatewayError } from '../../shared/errors.ts';
import { startStage } from './stage.js';

/** `Menus` on a clock that the test moves, with one connection that is connected. */
function startMenus() {
  vi.useFakeTimers();
  const handlers = {};
  const scene = { calls: [], requests: [], warnings: [], failures: [], wait: vi.advanceTimersByTimeAsync };
  const log = { warn: (text) => scene.warnings.push(text) };
  const bus = {
    isUp: true,
    upSince: 1,
    report: (_, subject) => scene.requests.push(subject),
    subscribe: (subject, handle) => ((handlers[subject] = handle), { unsubscribe() {} }),
  };
  const menus = new Menus({ bus, log, metrics: { errors: { inc() {} } } });
  onTestFinished(() => void (menus.close(), vi.useRealTimers()));
  async function setCommands(commands) {
    scene.calls.push(commands.map(({ name }) => name).join());
    if (scene.failures.length > 0) throw scene.failures.shift();
  }
  const current = { config: { commands: { native: true } }, connector: { setCommands }, log };
  const connection = { on: (listener) => (scene.link = listener), status: () => ({ state: 'connected' }) };
  menus.serve([{ current, connection }]);
  const publish = (subject, payload) => handlers[subject]({ data: Buffer.from(JSON.stringify(payload)) });
  const update = (from, ...names) =>
    publish('help.update', { from, help: names.map((command) => ({ command })) });
  return Object.assign(scene, { bus, publish, update });
}

describe('the menu of slash commands', () => {
  it('is set once the modules have had time to answer, and then only for a change', async () => {
    const { update, wait, calls, requests } = startMenus();
    update('b', 'zip', 'both');
    await wait(2500);
    update('a', 'both', 'ask');
    await wait(900);
    expect([requests, calls]).toEqual([['help.updateRequest'], []]);
    await wait(500);
    update('b', 'both', 'zip');
    await wait(5000);
    update('b', 'new');
    await wait(5000);
    expect(calls).toEqual(['ask,both,zip', 'ask,both,new']);
  });

  it('is left alone while no module answers', async () => {
    const { publish, wait, calls } = startMenus();
    publish('help.remove', { from: 'a' });
    publish('help.update', []);
    await wait(600_000);
    expect(calls).toEqual([]);
  });

  it('loses the commands of a module that leaves, but not of one that restarts', async () => {
    const { update, publish, wait, calls } = startMenus();
    update('a', 'ask');
    await wait(5000);
    publish('help.remove', { from: 'a' });
    await wait(8000);
    update('a', 'ask');
    await wait(20_000);
    expect(calls).toEqual(['ask']);
    publish('help.remove', { from: 'a' });
    await wait(11_000);
    expect(calls).toEqual(['ask', '']);
  });

  it('is set although a module never stops talking', async () => {
    const { update, wait, calls } = startMenus();
    for (let count = 0; count < 32; count++) await wait(500, update('a', 'ask'));
    expect(calls).toEqual(['ask']);
  });

  it('is set after each connect, and never while disconnected', async () => {
    const { update, wait, calls, link } = startMenus();
    link.offline();
    update('a', 'ask');
    await wait(5000);
    expect(calls).toEqual([]);
    for (let count = 0; count < 2; count++) {
      link.connected();
      link.offline();
      await wait(0);
    }
    expect(calls).toEqual(['ask', 'ask']);
  });

  it('is asked for again after NATS was away, and keeps what it knew', async () => {
    const { update, wait, calls, requests, bus } = startMenus();
    update('a', 'ask');
    await wait(5000);
    bus.upSince++;
    update('b', 'zip');
    await wait(5000);
    expect([requests.length, calls]).toEqual([2, ['ask', 'ask,zip']]);
  });

  it('is tried again after a passing failure, and not after a refusal', async () => {
    const { update, wait, calls, failures, warnings } = startMenus();
    failures.push(
      new GatewayError('rate_limited', 'Slow.', { retryAfterMs: 60_000 }),
      new GatewayError('forbidden', 'No.'),
    );
    update('a', 'ask');
    await wait(60_000);
    expect(calls).toEqual(['ask']);
    await wait(600_000);
    expect(calls).toEqual(['ask', 'ask']);
    expect(warnings).toEqual([expect.stringContaining('Slow.'), expect.stringContaining('No.')]);
  });

  it('leaves out a malformed entry with one warning, and keeps the rest', async () => {
    const { publish, wait, calls, warnings } = startMenus();
    const help = [null, { command: 5 }, { command: ' ' }, { command: 'admin join', descr: null }];
    for (let count = 0; count < 2; count++) publish('help.update', { from: 'a', help });
    await wait(5000);
    expect([calls, warnings]).toEqual([
      ['admin join'],
      [expect.stringContaining('3 entries in the help of "a"')],
    ]);
  });

  it('begins with commands.native, also at a reload, from a module that was there first', async () => {
    const calls = [];
    const { chat, record, reconfigure, control } = await startStage({
      setCommands: async (list) => void calls.push(list),
    });
    const requests = record('help.updateRequest');
    const params = [{ name: 'place', description: 'Where', required: true }];
    chat.command({ name: 'weather', description: 'The forecast', params }, () => {});
    await control('get-capabilities');
    expect(requests).toEqual([]);
    await reconfigure({ commands: { native: true } });
    await expect.poll(() => calls).toEqual([[{ name: 'weather', description: 'The forecast', params }]]);
    expect(requests).toEqual([{}]);
  });
});
