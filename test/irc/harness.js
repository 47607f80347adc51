import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { IrcConnector } from '../../connectors/irc/connector.ts';
import { ircSchema } from '../../connectors/irc/config.ts';
import { IRC_SERVERS } from '../support/irc-servers.js';
import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, personIn, startStack } from '../support/stack.js';

export const SERVER_NAMES = Object.keys(IRC_SERVERS);

/** Quick, but paced, so that a server which can echo is asked to. */
export const PACED = { floodControl: { burst: 20, intervalMs: 1 } };

/** A real server with `olga`, who is an operator of `#lobby` and `#other`, and `alice`, who is in both. */
export async function populate(name, { server: options, others = [] } = {}) {
  const server = await forThisTest(IRC_SERVERS[name](options));
  const people = await Promise.all(
    ['olga', 'alice', ...others].map((nick) => personIn(server, nick, undefined, options)),
  );
  for (const person of people) await person.command('JOIN #lobby,#other');
  const [olga, alice, ...rest] = people;
  return { server, olga, alice, others: rest };
}

export function startBot(server, connection, options) {
  return startStack({ connections: [ircConnection(server, connection)] }, options);
}

/** With the default pace, on the port of an InspIRCd that has Debian's limits. */
export function startLimited({ limitedPort }, channels = ['#lobby'], options) {
  return startBot({ port: limitedPort }, { irc: { floodControl: true }, channels }, options);
}

export async function onRealServer(name, connection, options) {
  const scene = await populate(name, options);
  return { ...scene, ...(await startBot(scene.server, connection)) };
}

export async function onScript(script, connection, options) {
  const irc = await forThisTest(startScriptedIrc(script));
  const stack = await startBot(irc, connection, options);
  let marks = 0;
  return {
    irc,
    ...stack,
    /** Resolves once all that the server has sent so far has been published. */
    async caughtUp() {
      const text = `mark ${++marks}`;
      irc.send(`:marker!m@m.test PRIVMSG bot :${text}`);
      stack.messages.splice(stack.messages.indexOf(await stack.heard(text)), 1);
    },
  };
}

/** The connector with no host, for what a host does not pass on as it is. */
export async function startConnector({ port }, irc, channels = ['#lobby'], context = {}) {
  const [messages, missed, drops] = [[], [], []];
  const ignore = () => {};
  const connector = new IrcConnector(
    ircSchema.parse({ host: '127.0.0.1', port, floodControl: false, ...irc }),
    {
      ident: { nick: 'bot' },
      log: { debug: ignore, info: ignore, warn: ignore, error: ignore },
      catchUp: true,
      wantedChannels: channels,
      message: (message) => messages.push(message),
      missed: (time, channel) => missed.push({ time, channel }),
      dropped: (reason) => drops.push(reason),
      event: ignore,
      lost: ignore,
      ...context,
    },
  );
  onTestFinished(() => connector.close({ reconnecting: false }));
  const connect = async () => {
    await connector.connect();
    await Promise.all(channels.map((channel) => connector.join(channel)));
  };
  await connect();
  return {
    ...{ connector, connect, messages, missed, drops },
    read: (request) => connector.readHistory(request, new AbortController().signal),
    say: (channel, text) => connector.send({ message: { kind: 'message', channel }, text, index: 0 }),
  };
}

/** Handlers for a script that offers and grants these capabilities. */
export function offering(capabilities) {
  return {
    USER() {},
    CAP(client, [step, requested]) {
      if (step === 'LS') client.send(`:irc.test CAP * LS :${capabilities}`);
      else if (step === 'REQ') client.send(`:irc.test CAP * ACK :${requested}`);
      else client.welcome();
    },
  };
}

export function expectChannels(control, names) {
  const list = async () => (await control('list-channels')).channels.map(({ channel }) => channel).sort();
  return expect.poll(list).toEqual(names);
}

/** What a person has heard since the last call, all that the server had for them included. */
export async function takeHeard(person) {
  await person.command('');
  return person.heard.splice(0);
}

export const modesOf = (control, nick, channel = '#lobby') =>
  control('get-modes-for-user', { channel, nick });

export const fingerprintOf = ({ cert }) => new X509Certificate(readFileSync(cert)).fingerprint256;

export const textsOf = (messages) => messages.map(({ text }) => text);

export const named = (stem, count) => Array.from({ length: count }, (_, index) => `${stem}${index}`);

export const verdicts = (replies) => replies.map(({ code, isChannelAdmin }) => code ?? isChannelAdmin);

/** Asks once a second, whether or not the last answer has come. */
export function everySecond(count, ask) {
  return Promise.all(Array.from({ length: count }, (_, at) => sleep((at + 1) * 1000).then(() => ask(at))));
}
