import { describe, expect, it, vi } from 'vitest';
import { Channels } from '../../gateway/connection/channels.ts';
import { PostConnect } from '../../gateway/connection/post-connect.ts';
import { startNgircd } from '../../scripts/servers.js';
import { STATUS_SUBJECT } from '../../shared/subjects.ts';
import { forThisTest, ircConnection, personIn, startStack } from '../support/stack.js';

const join = (...channels) => ({ action: 'join', join: channels.map((channel) => ({ channel })) });
const say = (channel, msg) => ({ action: 'msg', msg: { channel, msg } });

/** Each join and send of the connector lasts until the test calls `finish` with its channel. */
function start(postConnect) {
  const [calls, waiting, joined] = [[], new Map(), []];
  const call = (name, channel) => {
    calls.push(`${name} ${channel}`);
    return new Promise((resolve) => waiting.set(channel, resolve));
  };
  const connector = {
    join: (channel) => call('join', channel).then(() => joined.push({ channel })),
    send: ({ message }) => call('say', message.channel),
    listChannels: () => joined,
    channelKey: (channel) => channel.toLowerCase(),
  };
  const counter = { inc() {} };
  const current = { config: { postConnect }, connector, log: console };
  const channels = new Channels({ errors: counter, channels: counter }, current, () => {});
  const onSendable = vi.fn();
  const steps = new PostConnect(current, channels, () => true, onSendable);
  const link = new AbortController();
  const done = steps.run(link.signal);
  const finish = async (channel) => {
    waiting.get(channel)();
    await new Promise(setImmediate);
  };
  return { steps, channels, calls, onSendable, link, done, finish };
}

describe('after a connect', () => {
  it('a channel works as soon as it is joined, while others are still to come', async () => {
    const { steps, channels, onSendable, finish } = start([join('#a', '#b')]);
    expect(onSendable).toHaveBeenCalled();
    await finish('#a');
    expect(['#A', '#B', 'alice'].map((each) => steps.isPreparing(each))).toEqual([false, true, false]);
    expect(channels.missing()).toEqual(['#b']);
  });

  it('nothing is sent before a login', async () => {
    const { calls, onSendable, finish } = start([say('nickserv', 'identify word'), join('#a')]);
    expect(calls).toEqual(['say nickserv']);
    expect(onSendable).not.toHaveBeenCalled();
    await finish('nickserv');
    expect(calls).toEqual(['say nickserv', 'join #a']);
    expect(onSendable).toHaveBeenCalled();
  });

  it("a greeting holds back its own channel's sends alone", async () => {
    const { steps, finish } = start([join('#a', '#b'), say('#a', 'hello')]);
    for (const channel of ['#a', '#b']) await finish(channel);
    expect([steps.isPreparing('#a'), steps.isPreparing('#b')]).toEqual([true, false]);
  });

  it('the steps end with the connection', async () => {
    const { calls, onSendable, link, done, finish } = start([say('nickserv', 'identify word'), join('#a')]);
    link.abort();
    await finish('nickserv');
    await done;
    expect(calls).toEqual(['say nickserv']);
    expect(onSendable).not.toHaveBeenCalled();
  });

  it('the steps can be run again, once at a time, and greet nobody twice', async () => {
    const { steps, calls, finish } = start([
      say('nickserv', 'identify word'),
      join('#a'),
      say('#a', 'hello'),
    ]);
    for (const channel of ['nickserv', '#a', '#a']) await finish(channel);
    steps.repeat();
    steps.repeat();
    for (const channel of ['nickserv', '#a']) await finish(channel);
    expect(calls.slice(3)).toEqual(['say nickserv', 'join #a']);
  });
});

it('status names each wanted channel that we are not in', async () => {
  const irc = await forThisTest(startNgircd());
  const alice = await personIn(irc, 'alice', '#closed');
  await alice.command('MODE #closed +i');
  const connections = [ircConnection(irc, { channels: ['#lobby', '#closed'] })];
  const { request, control } = await startStack({ connections });
  const missing = async () => (await request(STATUS_SUBJECT, '')).connections[0].missingChannels;
  expect(await missing()).toEqual(['#closed']);
  await alice.command('MODE #closed -i');
  await control('join', { channel: '#closed' });
  expect(await missing()).toEqual([]);
});
