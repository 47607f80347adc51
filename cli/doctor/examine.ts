// The entry of the process that runs the doctor's checks.
import { setMaxListeners } from 'node:events';
import type { ConnectionConfig } from '../../gateway/config/connections.js';
import { type Config, loadConfig } from '../../gateway/config/load.js';
import { Secrets } from '../../gateway/config/secrets.js';
import { readConfigSource, readSettings } from '../../gateway/config/settings.js';
import { nameOf } from '../../shared/client/requests.js';
import { pause } from '../../shared/deadline.js';
import { describeError } from '../../shared/errors.js';
import { checkConnection } from './connection.js';
import { checkNats, reachNats } from './nats.js';
import { tryPosting } from './post.js';
import { CONFIG_TARGET, type Order, type Progress, type Report } from './progress.js';
import { describeGateways, findGateways } from './running.js';
import { CLEAN_UP_MS } from './trial.js';

/** How long a target may go on after time is up, to say what it was waiting for. */
const LAST_WORDS_MS = 1000;
/** How long the checks of a connection wait for `--post` to log in. */
const HEAD_START_MS = 6000;

const { flags, post } = JSON.parse(process.argv[2] ?? '') as Order;
const secrets = new Secrets();
const stopper = new AbortController();
const { signal } = stopper;
const timeIsUp = new Promise((resolve) => signal.addEventListener('abort', resolve));
let told: Promise<unknown> = Promise.resolve();

function nameOfEntry({ platform, name }: ConnectionConfig): string {
  return nameOf({ platform, instance: name });
}

function tell(progress: Progress): void {
  told = new Promise((resolve) => process.send?.(progress, resolve));
}

function reporterFor(target: string): Report {
  // A plugin's finding may be of any shape.
  const mask = (text: unknown): string => secrets.mask(String(text));
  return ({ check, result, detail, fix }) => {
    const known = ['ok', 'warn', 'skip'].includes(result) ? result : 'fail';
    const finding = { check: mask(check), result: known, detail: mask(detail), fix: fix && mask(fix) };
    tell({ kind: 'found', target, finding });
  };
}

async function examine(
  target: string,
  work: (report: Report) => Promise<void>,
  graceMs = LAST_WORDS_MS,
): Promise<void> {
  const report = reporterFor(target);
  tell({ kind: 'began', target });
  try {
    await Promise.race([work(report), timeIsUp.then(() => pause(graceMs))]);
  } catch (error) {
    const fix = 'If a plugin gives this connection, tell its author.';
    if (!signal.aborted) report({ check: 'checks', result: 'fail', detail: describeError(error), fix });
  }
  if (signal.aborted) {
    const fix =
      'Look for a firewall or proxy that drops the traffic, or check fewer connections with --only.';
    report({ check: 'time', result: 'fail', detail: 'The checks were stopped before they were done.', fix });
  }
  tell({ kind: 'ended', target });
}

async function checkConfig(report: Report): Promise<Config | undefined> {
  const source = readConfigSource(process.env, flags);
  try {
    readSettings(process.env, flags);
    const config = await loadConfig(source);
    secrets.add(config.secrets);
    const names = config.connections.map(nameOfEntry).join(', ');
    if (names) report({ check: 'file', result: 'ok', detail: `${source.file} runs ${names}.` });
    else
      report({
        check: 'file',
        result: 'warn',
        detail: `${source.file} runs nothing.`,
        fix: 'Enable a connection.',
      });
    for (const detail of config.warnings) report({ check: 'file', result: 'warn', detail });
    return config;
  } catch (error) {
    const fix = 'Correct it and run the doctor again. Nothing else was tried.';
    const lines = describeError(error).split('\n');
    for (const [index, detail] of lines.entries())
      report({ check: 'file', result: 'fail', detail, fix: index === lines.length - 1 ? fix : undefined });
    return undefined;
  }
}

async function examineAll(config: Config): Promise<void> {
  const reaching = reachNats(config, process.env, secrets);
  const gateways = reaching.then((reached) => findGateways(reached, config.bus));
  const nats = examine('nats', async (report) => {
    const reached = await reaching;
    await checkNats(reached, config, report);
    if (reached.nats) report(describeGateways(await gateways));
  });
  const posted = post && config.connections.find((each) => nameOfEntry(each) === nameOf(post));
  let giveTurn = (): void => undefined;
  const turn = new Promise<void>((resolve) => (giveTurn = resolve));
  const connections = config.connections.map((connection) =>
    examine(nameOfEntry(connection), async (report) => {
      if (connection === posted) await turn;
      await checkConnection(connection, { gateways, signal, report });
    }),
  );
  if (post) {
    // A platform may make a second login wait, so posting, which takes longer, goes first. Its first finding comes
    // once it is in. A plugin with no checks may not bear two logins at all, and so waits for the end.
    const headStart =
      posted?.definition.diagnose === undefined ? undefined : setTimeout(giveTurn, HEAD_START_MS);
    const work = (report: Report): Promise<void> =>
      tryPosting(post, posted, {
        gateways,
        signal,
        report(finding) {
          if (headStart) giveTurn();
          report(finding);
        },
      });
    await examine(`${nameOf(post)} ${post.channel}`, work, CLEAN_UP_MS + LAST_WORDS_MS);
    giveTurn();
  }
  await Promise.all([nats, ...connections]);
}

setMaxListeners(0, signal);
for (const event of ['SIGINT', 'SIGTERM', 'disconnect']) process.on(event, () => stopper.abort());
// As in a gateway, an SDK can throw where no caller catches, and that must not end the other checks.
process.on('uncaughtException', (error) => {
  if (signal.aborted) return;
  const fix = 'If the config has plugins, tell their authors.';
  reporterFor(CONFIG_TARGET)({ check: 'uncaught error', result: 'warn', detail: describeError(error), fix });
});

let examining: Promise<void> | undefined;
// The other targets begin before this one ends, so that there is no moment at which all seems done.
await examine(CONFIG_TARGET, async (report) => {
  const config = await checkConfig(report);
  if (config && !signal.aborted) examining = examineAll(config);
});
await examining;
await told;
process.exit(0);
