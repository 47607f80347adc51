// Each platform of the run: where people talk, how the gateway reaches it, and the faults that only it can have.
import { setTimeout as sleep } from 'node:timers/promises';
import { Person } from '../../../scripts/irc-person.js';
import { startCommunity } from '../../discord/community.js';
import { ALICE, GENERAL, startOffice } from '../../slack/rig.js';
import { BOT } from '../../slack/fake/index.js';
import { startInspircd } from '../../support/irc-servers.js';
import { startProxy } from '../../support/proxy.js';
import { until } from '../../support/until.js';

/** Real InspIRCd with Debian's flood limits. Three such replays fit the send queue that Debian gives a client. */
async function irc() {
  const channels = ['#a', '#b', '#c'];
  const history = Object.fromEntries(channels.map((channel) => [channel, '300:1h']));
  const server = await startInspircd({ history, modules: ['samode'] });
  const link = await startProxy(server.limitedPort);
  let person;
  const arrive = async () => {
    const arriving = await Person.connect(server.port, 'alice');
    await arriving.command(`OPER root root\r\nJOIN ${channels.join()}\r\nSAMODE #a +o alice`);
    person = arriving;
  };
  await arrive();
  const harmLink =
    (harm) =>
    async ({ random }) => {
      link[harm]();
      await sleep(random(300, 3000));
      link.mend();
    };
  return {
    connection: {
      irc: { host: '127.0.0.1', port: link.port, autoReconnectWait: 100, autoRejoinWait: 500 },
      ident: { nick: 'bot' },
      channels,
    },
    channels,
    say: (channel, text) => person !== undefined && (person.write(`PRIVMSG ${channel} :${text}`), true),
    faults: {
      'cut-link': harmLink('cut'),
      'freeze-link': harmLink('freeze'),
      async kick() {
        const names = (await person.command('NAMES #a')).join(' ');
        for (const nick of new Set(names.match(/\bbot[^\s!]*/g))) await person.command(`KICK #a ${nick}`);
      },
      /** The server forgets its history. A line that it never read was never said, so the person pauses first. */
      async 'restart-server'() {
        const leaving = person;
        person = undefined;
        await leaving.command('');
        await server.kill();
        await server.start();
        await arrive();
      },
    },
  };
}

async function discord() {
  const { fake, world, guild, alice, general, thread } = await startCommunity({ rateLimits: true });
  const places = [general, world.addChannel(guild, 'busy'), thread, world.dmWith(alice)];
  for (let count = 0; count < 100; count++) world.addChannel(guild, `quiet-${count}`);
  return {
    connection: { discord: { token: fake.token, apiUrl: fake.apiUrl, autoReconnectWait: 100 } },
    channels: places.map(({ id }) => id),
    say: (channel, text) => Boolean(fake.say(world.channels.get(channel), alice, text)),
    faults: {
      'cut-link': () => fake.gateway.disconnect(),
      'end-session': () => fake.gateway.invalidateSessions(),
      async 'server-outage'({ random }) {
        fake.gateway.setAvailable(guild, false);
        await sleep(random(300, 3000));
        fake.gateway.setAvailable(guild, true);
      },
      async 'platform-outage'({ random }) {
        await fake.stop();
        fake.gateway.sessions.clear();
        await sleep(random(300, 3000));
        await fake.listen(fake.port);
      },
    },
  };
}

/** An event that is not acknowledged comes again on Slack's schedule: after 3 s, a minute and five minutes. */
async function slack() {
  const fake = await startOffice({ rateLimits: true, retries: 'timed' });
  const { workspace, events } = fake;
  workspace.addChannel({ id: 'C0BUSY', name: 'busy', members: [BOT.id, ALICE] });
  const parent = workspace.say(GENERAL, ALICE, 'a thread');
  // Slack gives each event to any socket that it believes to be open, also to one whose far end has gone.
  let deadSockets = 0;
  let turn = 0;
  events.pick = (sockets) => sockets[(turn = (turn * 75 + 74) % 65_537) % (sockets.length + deadSockets)];
  events.greet = (socket) =>
    socket.send(JSON.stringify({ type: 'hello', num_connections: events.sockets.length + deadSockets }));
  const dropAfter = (method, fault) => () => {
    fake.failNext(method, fault);
    events.dropSockets();
  };
  return {
    connection: { slack: fake.config },
    channels: [GENERAL, 'C0BUSY', `${GENERAL}:${parent}`, workspace.directChannel(ALICE).id],
    say(place, text) {
      const [channel, thread_ts] = place.split(':');
      return Boolean(workspace.say(channel, ALICE, text, thread_ts && { thread_ts }));
    },
    faults: {
      'refuse-socket': dropAfter('apps.connections.open', { status: 500 }),
      'fail-history': dropAfter('conversations.history', { status: 429, headers: { 'retry-after': 2 } }),
      async 'freeze-link'({ random }) {
        const { pick } = events;
        events.pick = () => undefined;
        await sleep(random(300, 3000));
        events.dropSockets();
        await until('the sockets to close', () => events.sockets.length === 0, { everyMs: 0 });
        events.pick = pick;
      },
      async 'half-open-socket'({ random }) {
        deadSockets++;
        events.dropSockets();
        await sleep(random(4000, 10_000));
        deadSockets--;
      },
      'refresh-socket': () => events.sendFrame({ type: 'disconnect', reason: 'refresh_requested' }),
    },
  };
}

export const PLATFORMS = { irc, discord, slack };
