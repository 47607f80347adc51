import { stringify } from 'yaml';
import { join } from 'node:path';
import { projectWith } from '../../client/project.js';
import { cli } from '../run.js';

export const COMMANDS = { commonPrefixRegex: '^!' };

/** A folder with the config. Each connection gets a command prefix, so that the config has no warning. */
export function writeProject({ connections, ...rest }, files) {
  const config = { ...rest, connections: connections.map((each) => ({ commands: COMMANDS, ...each })) };
  return join(projectWith({ 'connectors.yaml': stringify(config), ...files }), 'connectors.yaml');
}

/** Runs the built doctor with `--json`. `results` has each finding's result by `<target> <check>`. */
export async function doctor(config, { nats, env, args = [], files } = {}) {
  const { code, json, stdout, stderr } = await cli(
    ['doctor', '--json', '--config', writeProject(config, files), ...args],
    { env: { NATS_HOST: nats?.address, ...env } },
  );
  const { ok, findings } = json;
  const named = (each) => `${each.target} ${each.check}`;
  return {
    code,
    ok,
    findings,
    output: stdout + stderr,
    results: Object.fromEntries(findings.map((each) => [named(each), each.result])),
    problems: findings.filter(({ result }) => result === 'fail' || result === 'warn'),
  };
}

/** The config and files for one connection, `toy/one`, whose plugin has these members. */
export function withPlugin(members, head = '') {
  const plugin = `import * as z from 'zod';
import { GatewayError } from 'chat-gateway/connector';
${head}
export default {
  platform: 'toy',
  configSchema: z.object({ key: z.string().meta({ writeOnly: true }) }),
  create() {},
  ${members}
};`;
  const config = { plugins: ['./toy.js'], connections: [{ name: 'one', toy: { key: 'MARKER-key' } }] };
  return [config, { 'toy.js': plugin }];
}
