import { expect, it } from 'vitest';
import { startNats } from '../../../scripts/servers.js';
import { forThisTest, startStack } from '../../support/stack.js';
import { PLATFORMS, testDoctorOn } from './platforms.js';
import { doctor } from './run.js';

testDoctorOn('irc');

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
