import { randomInt } from 'node:crypto';

/** One comes for each unpaced line, so it is not worth the parser's time. */
const PONG = /^(?:@\S+ +)?(?::\S+ +)?PONG +(?:\S+ +)?:?cg(\d+)(?: |$)/;

/**
 * Numbered lines whose only use is their answer. A server works in order, so once it has answered one, any error
 * about an earlier line has arrived.
 */
export class Pings {
  /** The number that the next one will have. */
  next = 1;
  /** soju passes on one WHO at a time, so an error about a later line can come before the answer. */
  canBeOvertaken = false;
  private head = 'PING :cg';
  private answer = PONG;

  /** A bouncer answers PING by itself, but only the network can answer a WHO, here about a made-up channel. */
  reachPastBouncer({ canBeOvertaken }: { canBeOvertaken: boolean }): void {
    this.canBeOvertaken = canBeOvertaken;
    // A bouncer shows the answer to all of its clients.
    const channel = `#cg${randomInt(1e9)}-`;
    this.head = `WHO ${channel}`;
    this.answer = new RegExp(`^(?:@\\S+ +)?:\\S+ (?:315|403) \\S+ ${channel}(\\d+) `);
  }

  nextLine(): string {
    return `${this.head}${this.next++}`;
  }

  /** The number of the ping that a line answers, or 0. */
  answeredBy(text: string): number {
    return Number(this.answer.exec(text)?.[1] ?? 0);
  }
}
