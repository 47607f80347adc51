// The whole command on each platform, with the platform's rate limits on.
import { expect, it } from 'vitest';
import { startNats } from '../../../scripts/servers.js';
import { startCommunity } from '../../discord/community.js';
import { GENERAL, startOffice } from '../../slack/rig.js';
import { startInspircd } from '../../support/irc-servers.js';
import { forThisTest, ircConnection, personIn, startStack } from '../../support/stack.js';
import { doctor } from './run.js';

const QUERIES = ['list-users-in-channel', 'get-modes-for-user'];
const EVERYTHING = [
  ...['post', 'send', 'replyTo', 'typing', 'edit-message', 'add-reaction', 'remove-reaction'],
  ...['buttons', 'card', 'as', 'files', 'get-history', 'get-attachment', 'delete-message', ...QUERIES],
];

/** `shown` gives the text of each post of the bot's that can be seen now. */
export const PLATFORMS = {
  async irc() {
    const server = await forThisTest(startInspircd());
    const alice = await personIn(server, 'alice', '#lobby');
    await alice.command('MODE #lobby +H 50:1h');
    return {
      connection: ircConnection(server, { irc: { floodControl: true } }),
      channel: '#lobby',
      tried: ['post', 'send', 'replyTo', 'typing', 'add-reaction', 'get-history', ...QUERIES],
      staying: 2,
      say: (text) => alice.say('#lobby', text),
      shown: () => alice.heard.map(({ text }) => text),
    };
  },
  async discord() {
    const { fake, general, alice } = await startCommunity();
    await forThisTest(fake);
    return {
      connection: {
        name: 'test',
        discord: { token: fake.token, apiUrl: fake.apiUrl },
        channels: ['#general'],
      },
      channel: '#general',
      say: (text) => fake.say(general, alice, text),
      shown: () => [...fake.posts.values()].map(({ message }) => message.content),
    };
  },
  async slack() {
    const fake = await forThisTest(startOffice());
    return {
      connection: { name: 'test', slack: fake.config, channels: ['general'] },
      channel: 'general',
      tried: EVERYTHING.filter((check) => check !== 'typing'),
      say: (text) => fake.workspace.say(GENERAL, 'U0ALICE', text),
      shown: () => fake.posts(GENERAL).map(({ shown }) => shown),
    };
  },
};

export function testDoctorOn(platform) {
  const name = `${platform}/test`;

  function expectFullTrial(
    { code, problems, findings },
    { channel, tried = EVERYTHING, staying = 0, shown },
    way,
  ) {
    expect(problems).toEqual([]);
    const trial = findings.filter(({ target }) => target === `${name} ${channel}`);
    expect(trial[0].detail).toMatch(way);
    expect(trial.filter(({ result }) => result === 'ok').map(({ check }) => check)).toEqual(
      expect.arrayContaining(tried),
    );
    expect([code, shown().length]).toEqual([0, staying]);
  }

  it('beside a gateway it posts nothing and is not noticed, and --post goes through that gateway', async () => {
    const place = await PLATFORMS[platform]();
    const config = { connections: [place.connection] };
    const { nats, states, messages, events, heard, control } = await startStack(config);
    await expect
      .poll(async () => (await control('list-channels', {}, `${platform}.test`)).channels.length)
      .toBeGreaterThan(0);

    const said = [];
    const talking = setInterval(() => place.say(`line ${said.push(`line ${said.length + 1}`)}`), 200);
    const checked = await doctor(config, { nats }).finally(() => clearInterval(talking));
    expect(checked).toMatchObject({ code: 0, problems: [], results: { [`${name} gateway`]: 'ok' } });
    await heard(said.at(-1));
    expect(messages.map(({ text }) => text)).toEqual(said);
    expect([place.shown(), events.filter(({ nick }) => nick !== 'bot'), states.length]).toEqual([[], [], 1]);

    expectFullTrial(
      await doctor(config, { nats, args: ['--post', name, place.channel] }),
      place,
      /running gateway/,
    );
    expect(messages).toHaveLength(said.length);
  });

  it('with no gateway, --post visits', async () => {
    const [place, nats] = await Promise.all([PLATFORMS[platform](), forThisTest(startNats())]);
    const result = await doctor(
      { connections: [place.connection] },
      { nats, args: ['--post', name, place.channel] },
    );
    expectFullTrial(result, place, /^Visiting as/);
  });
}
