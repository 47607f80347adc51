import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../../scripts/programs.js';
import { spawnChild } from '../../scripts/servers.js';
import { Ledger } from './ledger.js';

async function chaos(flags, { onTestFinished }) {
  const child = spawnChild(process.execPath, [join(ROOT, 'test/chaos/run.js'), ...flags.split(' ')], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => child.kill() && child.exited);
  return { output: await text(child.stdout), code: await child.exited };
}

describe.concurrent('a short fault run', { timeout: 240_000 }, () => {
  it('loses nothing with durable on', async (context) => {
    const { output, code } = await chaos(
      '--faults 5 --messages 1000 --only kill-holder-and-leader,stop-holder,kill-module-node,restart-irc,cut-irc-link',
      context,
    );
    context.expect(code, output).toBe(0);
    context.expect(output).toMatch(/silently lost +0\n/);
  });

  it('fails with durable off', async (context) => {
    const { output, code } = await chaos('--faults 1 --messages 0 --only kill-holder --no-durable', context);
    context.expect(output).toMatch(/silently lost +[1-9]/);
    context.expect(code).toBe(1);
  });
});

it('the ledger notices a loss, a change of order and a repeat that no fault excuses', () => {
  const ledger = new Ledger();
  for (let count = 0; count < 6; count++) ledger.add({});
  ledger.fault = 1;
  for (const number of [2, 1, 3, 3, 4, 4]) ledger.see('#a', number);
  ledger.reportFailed(5, 'expired');
  expect(ledger.summary()).toMatchObject({
    once: 2,
    repeated: 2,
    reportedFailed: 1,
    lost: [{ number: 6 }],
    outOfOrder: [1],
    strayRepeats: [4],
  });
});

it('the ledger excuses what a wiped store held only if the wipe was reported', () => {
  const ledger = new Ledger();
  ledger.fault = 1;
  const stopExcusing = ledger.excuseByWipe();
  ledger.add({});
  stopExcusing();
  ledger.add({});
  expect(ledger.summary().lost).toHaveLength(2);
  ledger.fault = 2;
  ledger.reportWipe();
  expect(ledger.summary()).toMatchObject({ wiped: 1, lost: [{ number: 2 }] });
});
