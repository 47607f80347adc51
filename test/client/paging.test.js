import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { allUsers } from '../../shared/client/paging.ts';
import { GatewayError } from '../../shared/errors.ts';
import { LOBBY, startScene } from './scene.js';

const named = (stem, count) => Array.from({ length: count }, (_, at) => `${stem}${at}`);
const nicks = (users) => users.map(({ nick }) => nick);

describe('a list of 20,000 users', () => {
  const stayers = named('user', 20_000);

  it('is too large for one reply, and whole through the client', async () => {
    const { chat, control } = await startScene({ script: { members: stayers } });
    expect(await control('list-users-in-channel', LOBBY)).toMatchObject({ code: 'too_large', users: [] });
    expect(nicks(await chat.listUsers(LOBBY))).toEqual(stayers.toSorted());
  });

  it('has everyone who stayed, once, while others come and go', async () => {
    // These sort first, so each change shifts every later page.
    const visitors = [0, 500, 0, 900, 890];
    const { chat, irc } = await startScene({ script: { members: stayers } });
    let guests = [];
    irc.handlers.PING = (client, _, answer) => {
      for (const nick of guests) client.send(`:${nick}!g@g.test PART #lobby`);
      guests = named('guest', visitors.shift() ?? 0);
      for (const nick of guests) client.send(`:${nick}!g@g.test JOIN #lobby`);
      answer();
    };
    const list = nicks(await chat.listUsers(LOBBY));
    expect(list.filter((nick) => nick.startsWith('user'))).toEqual(stayers.toSorted());
    expect(visitors).toEqual([]);
  });
});

describe('paging', () => {
  /** A channel whose replies hold `most` users. `membersNow` is called for each reply that fits. */
  function channel(most, membersNow) {
    return async ({ offset = 0, limit = Infinity }) => {
      if (limit > most) throw new GatewayError('too_large', 'Page it.');
      const members = membersNow().toSorted();
      return {
        count: members.length,
        users: members.slice(offset, offset + limit).map((nick) => ({ nick })),
      };
    };
  }

  it('misses and repeats nobody, however the others move', async () => {
    const everyone = named('n', 120);
    const stayers = everyone.filter((_, at) => at % 3 === 0);
    const others = everyone.filter((nick) => !stayers.includes(nick));
    await fc.assert(
      fc.asyncProperty(
        fc.integer({ min: 15, max: 70 }),
        fc.array(fc.subarray(others), { maxLength: 4 }),
        async (most, rounds) => {
          const later = [...rounds];
          const list = nicks(
            await allUsers(channel(most, () => [...stayers, ...(later.shift() ?? rounds.at(-1) ?? [])])),
          );
          expect(list).toEqual(expect.arrayContaining(stayers));
          expect(new Set(list).size).toBe(list.length);
        },
      ),
    );
  });

  it('fails, and gives no part of the list, when the pages never meet', async () => {
    let round = 0;
    const shifting = channel(15, () => named(`r${1000 + round++}-`, 100));
    await expect(allUsers(shifting)).rejects.toMatchObject({ code: 'timeout' });
  });

  it('fails when no page fits', async () => {
    await expect(allUsers(channel(0, () => []))).rejects.toMatchObject({ code: 'too_large' });
  });
});
