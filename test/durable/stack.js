import { startScriptedIrc } from '../support/scripted-irc.js';
import { forThisTest, ircConnection, startGateway, startStack } from '../support/stack.js';

export const STREAM = 'chat-gateway-outbox-irc';

/** Publishes as a module that waits for nothing. The text is also the trace. */
export function publisher(nc) {
  return (text, { channel = '#lobby', to = 'test', options, ...rest } = {}) =>
    nc.publish(
      `chat.message.outgoing.irc.${to}.${channel}`,
      JSON.stringify({ channel, text, trace: text, ...rest }),
      options,
    );
}

export const numbered = (count, prefix = 'm') => Array.from({ length: count }, (_, index) => prefix + index);

/** Keeps what `publish` sends out of the stream, as an election does. */
export async function whileStreamMisses(nc, publish) {
  const { streams } = await nc.jetstreamManager();
  const { subjects } = (await streams.info(STREAM)).config;
  await streams.update(STREAM, { subjects: ['elsewhere'] });
  await publish();
  await nc.flush();
  await streams.update(STREAM, { subjects });
}

/** A durable gateway with one connection to a scripted IRC server. */
export async function startDurable(overrides, { failover = false, bus, ...options } = {}) {
  const irc = await forThisTest(startScriptedIrc());
  const config = { bus: { durable: true, failover, ...bus }, connections: [ircConnection(irc, overrides)] };
  const stack = await startStack(config, options);
  const restart = (more) => startGateway(config, { nats: stack.nats, ...more });
  const { streams } = await stack.nc.jetstreamManager({ domain: bus?.domain });
  return { irc, publish: publisher(stack.nc), restart, streams, ...stack };
}
