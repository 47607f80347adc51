import { describe, expect, it } from 'vitest';
import { RecentSpeakers } from '../../shared/recent-speakers.ts';

function withBob(configured = []) {
  const speakers = new RecentSpeakers(() => configured);
  speakers.spoke('Bob', 'U1', 0);
  return speakers;
}

describe('a nick as a channel', () => {
  it('stands for whoever spoke under it in the last hour, in any case', () => {
    const speakers = withBob();
    expect(speakers.personFor('bOB', 3_600_000)).toBe('U1');
    expect(speakers.personFor('bob', 3_600_001)).toBeUndefined();
    expect(speakers.personFor('alice', 0)).toBeUndefined();
  });

  it('must be bare', () => {
    const speakers = withBob();
    speakers.spoke('#bob', 'U2', 0);
    expect(speakers.personFor('#bob', 0)).toBeUndefined();
  });

  it('stands for nobody once a channel has had that name', () => {
    const speakers = withBob();
    speakers.sawChannel('#BOB');
    expect(speakers.personFor('bob', 0)).toBeUndefined();
  });

  it('stands for nobody when the config names such a channel', () => {
    expect(withBob(['#bob']).personFor('bob', 0)).toBeUndefined();
  });

  it('stands for nobody when there are more channel names than are kept', () => {
    const speakers = withBob();
    for (let index = 0; index < 100_000; index++) speakers.sawChannel(`channel-${index}`);
    speakers.sawChannel('bob');
    expect(speakers.personFor('bob', 0)).toBeUndefined();
  });
});
