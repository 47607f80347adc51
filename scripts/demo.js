// A whole deployment on loopback: nats-server, ngircd, the built gateway, the example module, and a person.
// In a terminal, also the console.
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { connect } from 'nats';
import { printable } from '../dist/shared/printable.js';
import { stripIrcCodes } from '../dist/shared/text/irc-codes.js';
import { Person } from './irc-person.js';
import { ROOT } from './programs.js';
import { spawnChild, startNats, startNgircd } from './servers.js';

const CHANNEL = '#demo';

export async function runDemo() {
  // Exiting is what ends the servers.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(0));
  console.log('There is no connectors.yaml, so this is a demo. Everything in it runs on loopback.\n');
  const [nats, irc] = await Promise.all([startNats(), startNgircd()]);
  const you = await Person.connect(irc.port, 'you');
  await you.command(`JOIN ${CHANNEL}`);

  const connection = { name: 'demo', network: 'local', ident: { nick: 'bot' }, channels: [CHANNEL] };
  // This server has no flood limit, and pacing would make each answer wait.
  const server = { host: '127.0.0.1', port: irc.port, floodControl: false };
  const config = { connections: [{ ...connection, irc: server, commands: { commonPrefixRegex: '^!' } }] };
  const env = {
    NATS_HOST: nats.address,
    MODULE_CONFIG_PATH: irc.write('connectors.yaml', JSON.stringify(config)),
    HTTP_API_HOST: '127.0.0.1',
    HTTP_API_PORT: '0',
    LOG_LEVEL: 'warn',
    WEB_PORT: process.env.WEB_PORT || '0',
  };
  const run = (file, stdout, ...args) =>
    spawnChild(process.execPath, [join(ROOT, file), ...args], {
      env,
      stdio: ['ignore', stdout, 'inherit'],
      detached: true,
    });
  const gateway = run('dist/cli/main.js', 'inherit');
  const module = run('examples/ping-module.js', 'pipe');
  const isTerminal = process.stdin.isTTY && process.stdout.isTTY;
  const web = isTerminal && run('dist/cli/main.js', 'pipe', 'web');
  const consoleLine = web && firstLine(web.stdout);
  await Promise.all([once(module.stdout, 'data'), you.waitFor(/^:bot!\S+ JOIN /)]);
  console.log(`nats-server  ${nats.address}\nngircd       ${irc.address}, channel ${CHANNEL}`);
  console.log('module       examples/ping-module.js\n');

  await showExchange(you, nats);
  if (isTerminal) {
    console.log(`\n${(await consoleLine) ?? 'The console did not start.'}`);
    await chat(you);
  }

  await Promise.all([web, module, gateway].filter(Boolean).map((child) => child.kill() && child.exited));
  await Promise.all([nats.stop(), irc.stop()]);
}

async function firstLine(input) {
  for await (const line of createInterface({ input })) return line;
}

async function showExchange(you, nats) {
  const bus = await connect({ servers: nats.address });
  const envelopes = bus.subscribe('chat.message.incoming.>', { max: 1 });
  await bus.flush();
  for (const command of ['!ping', '!users']) {
    const from = you.lines.length;
    console.log(`<you> ${command}`);
    await you.say(CHANNEL, command);
    await you.waitFor(/^:bot!\S+ PRIVMSG /, from);
    if (command === '!ping') {
      for await (const envelope of envelopes)
        console.log(`\nOn NATS: ${JSON.stringify(envelope.json(), null, 2)}\n`);
    }
    console.log(format(you.heard.at(-1)));
  }
  await bus.close();
}

async function chat(you) {
  console.log('\nYour turn: say !ping, !users or !admin. /quit or Ctrl-D ends the demo.');
  const terminal = createInterface({ input: process.stdin, output: process.stdout, prompt: '<you> ' });
  const show = (said) => {
    process.stdout.write(`\r\x1b[K${format(said)}\n`);
    terminal.prompt(true);
  };
  you.on('said', show);
  terminal.prompt();
  for await (const line of terminal) {
    if (line.trim() === '/quit') break;
    // The server would disconnect a person whose line is too long.
    if (Buffer.byteLength(line) > 400) console.log('That is too long for one IRC line.');
    else if (line.trim() !== '') you.write(`PRIVMSG ${CHANNEL} :${line}`);
    terminal.prompt();
  }
  you.off('said', show);
  terminal.close();
}

function format({ nick, text }) {
  return printable(`<${nick}> ${stripIrcCodes(text)}`);
}
