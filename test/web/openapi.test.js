import { readFileSync } from 'node:fs';
import Ajv from 'ajv/dist/2020.js';
import { describe, expect, it } from 'vitest';
import { actionSchemas } from '../../shared/wire-requests.ts';
import { startLobby } from './door.js';

const ROOT_PATH = '/api/{platform}/{instance}';

describe('/openapi.json', () => {
  it('has every action, and fits what the API takes and answers', async () => {
    const { web, alice } = await startLobby();
    const { paths, components, info } = (await web.call('openapi.json')).body;
    expect(info.version).toBe(
      JSON.parse(readFileSync(new URL('../../package.json', import.meta.url))).version,
    );
    const actions = Object.keys(actionSchemas).map((action) => `${ROOT_PATH}/actions/${action}`);
    expect(Object.keys(paths)).toEqual([
      '/api/connections',
      '/api/events',
      `${ROOT_PATH}/messages`,
      ...actions,
    ]);

    const ajv = new Ajv({ strict: false });
    const fits = (schema, value) => ajv.validate({ ...schema, components }, value);
    const schemaOf = ({ content }) => content['application/json'].schema;
    // Compiling throws on a reference that leads nowhere.
    for (const path of actions) {
      const { requestBody, responses } = paths[path].post;
      for (const each of [requestBody, responses[200]]) expect(fits(schemaOf(each), 5), path).toBe(false);
    }

    for (const [path, payload, status] of [
      ['/api/connections', undefined, 200],
      [`${ROOT_PATH}/messages`, { channel: '#lobby', text: 'waves', kind: 'action' }, 200],
      [`${ROOT_PATH}/messages`, { channel: '#lobby', text: 'hi', format: 'html' }, 400],
      [`${ROOT_PATH}/actions/list-users-in-channel`, { channel: '#lobby' }, 200],
      [`${ROOT_PATH}/actions/get-modes-for-user`, { channel: '#lobby' }, 400],
      [`${ROOT_PATH}/actions/join`, { channel: '#more' }, 200],
    ]) {
      const { requestBody, responses } = paths[path][payload ? 'post' : 'get'];
      const answer = await web.call(path.replace(ROOT_PATH, '/api/irc/test'), payload);
      expect(answer.status, path).toBe(status);
      if (payload) expect(fits(schemaOf(requestBody), payload), path).toBe(status === 200);
      expect(fits(schemaOf(responses[status] ?? responses.default), answer.body), ajv.errorsText()).toBe(
        true,
      );
    }

    const stream = await web.follow();
    await alice.say('#lobby', 'hello');
    await expect.poll(() => stream.named('message')).toHaveLength(1);
    expect(fits(components.schemas.Envelope, stream.named('message')[0])).toBe(true);
  });
});
