import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../../../scripts/programs.js';
import { spawnChild } from '../../../scripts/servers.js';
import { Account } from './account.js';

async function run(platform, faults, more, { onTestFinished }) {
  const flags = ['--only', faults.join(), '--faults', String(faults.length), '--messages', '0', ...more];
  const child = spawnChild(process.execPath, [join(ROOT, 'test/chaos/incoming/run.js'), platform, ...flags], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => child.kill() && child.exited);
  return { output: await text(child.stdout), code: await child.exited };
}

describe.concurrent('a short fault run of incoming chat', { timeout: 240_000 }, () => {
  it.for([
    ['irc', ['kill-holder', 'freeze-link', 'kick']],
    ['discord', ['stop-holder', 'end-session', 'server-outage']],
    ['slack', ['restart-all', 'freeze-link', 'fail-history']],
  ])('misses nothing on %s', async ([platform, faults], context) => {
    const { output, code } = await run(platform, faults, [], context);
    context.expect(code, output).toBe(0);
    context.expect(output).toMatch(/\(100.00%\)\n +of those, late +[1-9]/);
  });

  it('fails with catchUp off', async (context) => {
    const { output, code } = await run('irc', ['freeze-link'], ['--no-catch-up'], context);
    context.expect(output).toMatch(/missing, in no gap +[1-9]/);
    context.expect(code).toBe(1);
  });
});

describe('the account', () => {
  const at = (seconds) => new Date(seconds * 1000).toISOString();

  /** Message n is said in #a at n seconds. */
  function summaryOf(count, published, gaps = []) {
    const account = new Account();
    for (let number = 0; number < count; number++) account.add('#a', number * 1000);
    for (const number of published) account.see({ channel: '#a', text: String(number) });
    account.gaps.push(...gaps);
    return account.summary();
  }

  it('notices a repeat, a change of order, a stray, and a loss that no gap of its channel covers', () => {
    const gaps = [
      { channel: '#a', from: at(3), to: at(3) },
      { channel: '#b', from: at(0), to: at(9) },
    ];
    expect(summaryOf(5, [1, 0, 2, 2, 7], gaps)).toMatchObject({
      passed: false,
      inGap: [{ number: 3 }],
      problems: {
        'published twice': [{ number: 2 }],
        'out of order': [{ number: 0 }],
        'never said there': [{ number: '7' }],
        'missing, in no gap': [{ number: 4 }],
      },
    });
  });

  it('lets gaps excuse one message in 200, and no more', () => {
    const all = [...Array(200).keys()];
    const gaps = [{ from: at(0), to: at(200) }];
    expect([1, 2].map((lost) => summaryOf(200, all.slice(lost), gaps).passed)).toEqual([true, false]);
  });
});
