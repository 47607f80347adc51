import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { parse, stringify } from 'yaml';
import { findProgram, ROOT } from '../../scripts/programs.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { folderForThisTest, forThisTest, ircConnection, startStack } from '../support/stack.js';

const read = (file) => readFileSync(join(ROOT, file), 'utf8');
const promtool = async (...args) =>
  (await promisify(execFile)(findProgram('promtool'), args, { cwd: ROOT })).stdout;

const rules = parse(read('monitoring/alerts.yaml')).groups.flatMap((group) => group.rules);
const alerts = rules.flatMap(({ alert }) => alert ?? []);
const dashboard = JSON.parse(read('monitoring/dashboard.json'));
const panelQueries = dashboard.panels.flatMap(({ targets }) =>
  targets.map(({ expr }) => expr.replace(/\$__\w+/g, '5m')),
);
const page = read('docs/monitoring.md');

/** What is left of a query without its strings, labels, times, functions and keywords. */
function metricsIn(query) {
  const bare = query.replace(/"[^"]*"/g, '').replace(/\{.*?\}|\[.*?\]|\bby \(.*?\)|offset \w+/g, ' ');
  return bare.match(/\b[a-z][\w:]*(?![\w:(])/g).filter((word) => !['sum', 'or', 'unless'].includes(word));
}

async function exposedMetrics() {
  const { http } = await startStack({ connections: [ircConnection(await forThisTest(startScriptedIrc()))] });
  return [...(await http('/metrics')).text.matchAll(/^# TYPE (\S+) (\S+)$/gm)].map(([, name, type]) => ({
    name,
    type,
  }));
}

describe('monitoring/', () => {
  it('has rules that promtool accepts, each of which fires when it should', async () => {
    const tests = 'test/monitoring/alerts.test.yaml';
    expect(await promtool('check', 'rules', '--lint-fatal', 'monitoring/alerts.yaml')).toContain('SUCCESS');
    expect(await promtool('test', 'rules', tests)).toContain('SUCCESS');
    expect(alerts.filter((alert) => !read(tests).includes(`alertname="${alert}"`))).toEqual([]);
  });

  it('has a dashboard whose queries promtool accepts', async () => {
    const file = join(folderForThisTest(), 'panels.yaml');
    const asRules = panelQueries.map((expr, index) => ({ record: `panel${index}`, expr }));
    writeFileSync(file, stringify({ groups: [{ name: 'panels', rules: asRules }] }));
    expect(await promtool('check', 'rules', file)).toContain(`${panelQueries.length} rules found`);
  });

  it('names only metrics that a gateway has', async () => {
    const exposed = (await exposedMetrics()).map(({ name, type }) =>
      type === 'histogram' ? `${name}_bucket` : name,
    );
    const known = ['up', ...rules.flatMap(({ record }) => record ?? []), ...exposed];
    const jobs = /^label_values\((\w+), job\)$/.exec(dashboard.templating.list.at(-1).query)[1];
    const named = [...rules.map(({ expr }) => expr), ...panelQueries, jobs].flatMap(metricsIn);
    expect(named).toEqual(
      expect.arrayContaining(['connection_up', 'chat_gaps_total', 'query_seconds_bucket']),
    );
    expect(named.filter((name) => !known.includes(name))).toEqual([]);
  });

  it('is in docs/monitoring.md: every alert and every metric, and no others', async () => {
    const firstColumn = (heading) =>
      [
        ...page
          .split(`\n## ${heading}\n`)[1]
          .split('\n## ')[0]
          .matchAll(/^\| `(\w+)`/gm),
      ].map(([, name]) => name);
    expect(firstColumn('Alerts')).toEqual(alerts);
    expect(firstColumn('Metrics').sort()).toEqual((await exposedMetrics()).map(({ name }) => name).sort());
  });
});
