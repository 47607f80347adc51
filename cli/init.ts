import { writeFileSync } from 'node:fs';
import { readConfigSource } from '../gateway/config/settings.js';
import { describeError, GatewayError } from '../shared/errors.js';
import type { Invocation } from './arguments.js';
import { EXIT, printJson, printLine } from './output.js';

const STARTER = `# After each edit, run: chat-gateway check
connections:
  - name: home
    irc:
      host: localhost # your IRC server
      port: 6667
      ssl: false
    ident:
      nick: mybot
    channels: ['#mybot']
    commands:
      commonPrefixRegex: '^!' # what a command begins with; without it, all chat is taken for commands

  - name: guild
    enabled: false
    discord:
      token: \${DISCORD_BOT_TOKEN}
    commands:
      commonPrefixRegex: '^!'

  - name: office
    enabled: false
    slack:
      botToken: \${SLACK_BOT_TOKEN}
      appToken: \${SLACK_APP_TOKEN}
    commands:
      commonPrefixRegex: '^!'
`;

export function init({ operands, flags, environment }: Invocation): number {
  const { file } = readConfigSource(environment, { config: operands[0] ?? flags.config });
  try {
    writeFileSync(file, STARTER, { flag: 'wx' });
  } catch (error) {
    const exists = (error as NodeJS.ErrnoException).code === 'EEXIST';
    const reason = exists ? `${file} already exists, and was left as it is.` : describeError(error);
    throw new GatewayError('invalid_request', reason);
  }
  if (flags.json) printJson({ ok: true, file });
  else printLine(`Wrote ${file}. Put in your server and channels, then run: chat-gateway check ${file}`);
  return EXIT.ok;
}
