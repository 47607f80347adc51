import { expect, it } from 'vitest';
import { startNats } from '../../../scripts/servers.js';
import { IRC_SERVERS } from '../../support/irc-servers.js';
import { forThisTest, ircConnection, personIn, startStack } from '../../support/stack.js';
import { PLATFORMS, testDoctorOn } from './platforms.js';
import { doctor } from './run.js';

testDoctorOn('irc');

it.each(Object.keys(IRC_SERVERS))('on %s, a channel without history is no fault', async (name) => {
  const [nats, server] = await Promise.all([startNats(), IRC_SERVERS[name]()].map(forThisTest));
  const alice = await personIn(server, 'alice', '#other');
  const args = ['--post', 'irc/test', '#other'];
  expect(await doctor({ connections: [ircConnection(server)] }, { nats, args })).toMatchObject({
    problems: [],
    results: { 'irc/test #other send': 'ok', 'irc/test #other get-history': 'skip' },
  });
  expect(alice.heard[0].text).toMatch(/^Doctor \w+ is trying send, with \x02bold\x02 words$/);
});

it('--post visits beside a gateway whose NATS login may not send, and the gateway hears none of it', async () => {
  const users = [
    { user: 'doctor', password: 'secret', permissions: { publish: { deny: ['chat.*.outgoing.>'] } } },
    { user: 'any', password: 'secret' },
  ];
  const nats = await forThisTest(
    startNats({ config: `no_auth_user: any\nauthorization ${JSON.stringify({ users })}` }),
  );
  const place = await PLATFORMS.irc();
  const config = { connections: [place.connection] };
  const { messages, heard } = await startStack(config, { nats });
  const env = { NATS_USER: 'doctor', NATS_PASSWORD: 'secret' };
  const { findings, problems } = await doctor(config, { nats, env, args: ['--post', 'irc/test', '#lobby'] });
  expect([problems, findings.find(({ check }) => check === 'post').detail]).toEqual([
    [],
    expect.stringMatching(/^Visiting/),
  ]);
  await place.say('after');
  await heard('after');
  expect(messages).toHaveLength(1);
});
