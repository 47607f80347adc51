import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Cursor } from '../../gateway/durable/cursor.ts';

it('a cursor rereads exactly what was not acknowledged, through any restarts', () => {
  const step = fc.oneof(
    { weight: 4, arbitrary: fc.constant('read') },
    { weight: 2, arbitrary: fc.nat() },
    fc.constant('restart'),
  );
  const property = fc.property(
    fc.array(fc.boolean(), { minLength: 30, maxLength: 60 }),
    fc.array(step, { size: 'large' }),
    (isOurs, steps) => {
      let cursor = new Cursor({ stream: 's', next: 1, pending: [] });
      let open = [];
      const acknowledged = [];
      const releases = new Map();
      const read = () => {
        const sequence = cursor.position;
        if (sequence > isOurs.length) return false;
        if (isOurs[sequence - 1]) {
          releases.set(sequence, cursor.hold(sequence));
          open.push(sequence);
        }
        cursor.pass(sequence, 0);
        return true;
      };
      for (const each of [...steps, 'restart']) {
        if (each === 'read') read();
        else if (each === 'restart')
          [cursor, open] = [new Cursor(JSON.parse(JSON.stringify(cursor.toRecord()))), []];
        else if (open.length > 0) {
          acknowledged.push(...open.splice(each % open.length, 1));
          releases.get(acknowledged.at(-1))();
        }
      }
      while (read());
      expect(open).toEqual(
        isOurs.flatMap((ours, index) => (ours && !acknowledged.includes(index + 1) ? index + 1 : [])),
      );
    },
  );
  fc.assert(property, { numRuns: 500 });
});

it('a cursor counts the wanted messages that it has to skip', () => {
  const cursor = new Cursor({
    stream: 's',
    next: 10,
    pending: [
      [2, 3],
      [6, 7],
    ],
  });
  expect([cursor.skipTo(5), cursor.position]).toEqual([2, 6]);
  expect([cursor.skipTo(12), cursor.position]).toEqual([4, 12]);
});

it('a cursor that is rewound does not take a new message for the one that had its number', () => {
  const cursor = new Cursor({ stream: 's', next: 6, lastTime: 1, pending: [[2, 5]] });
  const releaseOld = cursor.hold(2);
  cursor.pass(2, 1);
  expect(cursor.rewind(2)).toBe(3);
  cursor.hold(2);
  cursor.pass(2, 9);
  releaseOld();
  expect(cursor.toRecord()).toEqual({ stream: 's', next: 3, lastTime: 9, pending: [[2, 2]] });
});
