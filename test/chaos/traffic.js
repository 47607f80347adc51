import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'nats';
import { Person } from '../../scripts/irc-person.js';
import { CHANNELS } from './deployment.js';
import { Ledger } from './ledger.js';

const SEND_EVERY_MS = 12;
const SAY_EVERY_MS = 40;

/** A module that publishes without waiting for anything, and a person who talks and reads. */
export class Traffic {
  outgoing = new Ledger();
  incoming = new Ledger();
  #timers = [];
  #botsPresent = new Set();
  #heard = new Map();
  #publishing = true;

  constructor({ nodes, irc }) {
    Object.assign(this, { nodes, irc });
  }

  async connectPerson() {
    const person = await Person.connect(this.irc.port, 'watcher');
    this.#botsPresent.clear();
    person.on('said', ({ target, text }) => this.outgoing.see(target, Number(text)));
    person.on('line', (line) => {
      const [, nick, verb, rest] = /^:(bot\S*)!\S+ (JOIN|QUIT|NICK) :?(\S*)/.exec(line) ?? [];
      if (verb === 'QUIT' || verb === 'NICK') this.#botsPresent.delete(nick);
      if (verb === 'NICK') this.#botsPresent.add(rest);
      if (verb === 'JOIN' && rest === CHANNELS[0]) this.#botsPresent.add(nick);
    });
    await person.command(`JOIN ${CHANNELS.join()}`);
    this.person = person;
  }

  /**
   * What a module writes to a node as it dies reaches nobody, and no gateway could know of it. So the module
   * moves off a node before that is killed.
   */
  async connectModule(node) {
    const previous = this.nats;
    const next = await connect({ servers: node.address });
    const listen = (subject, handle) =>
      next.subscribe(subject, { callback: (_, message) => handle(message.json()) });
    listen('chat.delivery.failed.>', ({ trace, code }) => this.outgoing.reportFailed(Number(trace), code));
    listen('chat.message.incoming.>', ({ trace, channel, text }) => {
      // While the module moves, both of its connections hear the same publish.
      if (!this.#heard.has(trace)) this.incoming.see(channel, Number(text));
      this.#heard.set(trace, true);
    });
    await next.flush();
    this.#publishing = false;
    await previous?.flush();
    // NATS keeps order per connection only.
    await sleep(200);
    await previous?.drain();
    Object.assign(this, { nats: next, node });
    this.#publishing = true;
  }

  start() {
    this.#timers = [
      setInterval(() => this.send(), SEND_EVERY_MS),
      setInterval(() => this.#say(), SAY_EVERY_MS),
    ];
  }

  stop() {
    this.#timers.forEach(clearInterval);
  }

  set fault(number) {
    this.outgoing.fault = this.incoming.fault = number;
  }

  /** Returns the message's number. */
  send() {
    if (!this.#publishing) return undefined;
    const number = this.outgoing.add({ fault: this.outgoing.fault });
    const channel = CHANNELS[number % CHANNELS.length];
    const payload = { channel, instance: 'chaos', text: String(number), trace: String(number) };
    this.nats.publish(`chat.message.outgoing.irc.chaos.${channel}`, JSON.stringify(payload));
    return number;
  }

  /** Resolves true once a message to each channel, sent now, has arrived; false if one takes too long. */
  async probe(patienceMs) {
    const numbers = CHANNELS.map(() => this.send());
    const deadline = performance.now() + patienceMs;
    while (!numbers.every((number) => this.outgoing.hasSeen(number))) {
      if (performance.now() > deadline) return false;
      await sleep(10);
    }
    return true;
  }

  #say() {
    if (!this.person?.socket.writable) return;
    const number = this.incoming.add({ botPresent: this.#botsPresent.size > 0 });
    this.person.write(`PRIVMSG ${CHANNELS[0]} :${number}`);
  }
}
