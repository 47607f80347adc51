import { LRUCache } from 'lru-cache';
import { ScanProgress } from '../session/list-scan.js';
import type { Person } from './person.js';

const MOST_PEOPLE = 100_000;

/** What Slack last said of each person. Past the bound, those unused for longest are forgotten. */
export class People {
  /** How far the load of the whole workspace has got. */
  readonly progress = new ScanProgress();
  private readonly idsByHandle = new Map<string, string>();
  private readonly byId = new LRUCache<string, Person>({
    maxSize: MOST_PEOPLE,
    sizeCalculation: () => 1,
    dispose: ({ id, nick }) => {
      if (this.idsByHandle.get(nick) === id) this.idsByHandle.delete(nick);
    },
  });

  get(id: string): Person | undefined {
    return this.byId.get(id);
  }

  withHandle(handle: string): Person | undefined {
    const id = this.idsByHandle.get(handle);
    return id === undefined ? undefined : this.byId.get(id);
  }

  remember(person: Person): void {
    // A slow answer must not undo what a later one, or an event, has said.
    if ((this.byId.peek(person.id)?.knownAt ?? -Infinity) > person.knownAt) return;
    this.byId.set(person.id, person);
    if (person.nick !== person.id) this.idsByHandle.set(person.nick, person.id);
  }
}
