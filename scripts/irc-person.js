import { EventEmitter, once } from 'node:events';
import { connect } from 'node:net';
import { createInterface } from 'node:readline';

const PATIENCE_MS = 20_000;

/** A person on an IRC server on loopback, who sees raw lines. Emits `line` and `said`. */
export class Person extends EventEmitter {
  lines = [];
  /** Each PRIVMSG and NOTICE from a user, as `{ nick, verb, target, text }`. */
  heard = [];
  #pings = 0;

  static async connect(port, nick, { password, capabilities } = {}) {
    const person = new Person(connect({ port, host: '127.0.0.1', noDelay: true }), nick);
    if (password) person.write(`PASS ${password}`);
    if (capabilities) person.write(`CAP REQ :${capabilities}\r\nCAP END`);
    person.write(`NICK ${nick}\r\nUSER ${nick.replace(/\W/g, '')} 0 * :${nick}`);
    await person.waitFor(/ (376|422) /);
    return person;
  }

  constructor(socket, nick) {
    super();
    Object.assign(this, { socket, nick });
    createInterface({ input: socket, crlfDelay: Infinity })
      .on('line', (line) => this.#receive(line))
      .on('error', () => socket.destroy());
  }

  write(line) {
    this.socket.write(`${line}\r\n`);
  }

  /** Resolves with the server's answer, once it has dealt with the command. */
  async command(line) {
    const from = this.lines.length;
    const token = `done${++this.#pings}`;
    this.write(`${line}\r\nPING :${token}`);
    await this.waitFor(new RegExp(`PONG .*${token}$`), from);
    return this.lines.slice(from);
  }

  say(target, text) {
    return this.command(`PRIVMSG ${target} :${text}`);
  }

  async waitFor(pattern, from = 0) {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    for (let at = from; ; at++) {
      if (at === this.lines.length) {
        await once(this, 'line', { signal }).catch(() => {
          throw new Error(
            `${this.nick} never saw ${pattern}. The last lines:\n${this.lines.slice(-10).join('\n')}`,
          );
        });
      }
      if (pattern.test(this.lines[at])) return this.lines[at];
    }
  }

  close() {
    this.socket.destroy();
  }

  #receive(line) {
    if (line.startsWith('PING ')) this.write(`PONG ${line.slice(5)}`);
    const [, nick, verb, target, text] =
      /^(?:@\S+ )?:([^! ]+)!\S+ (PRIVMSG|NOTICE) (\S+) :(.*)$/s.exec(line) ?? [];
    this.lines.push(line);
    if (nick) {
      this.heard.push({ nick, verb, target, text });
      this.emit('said', this.heard.at(-1));
    }
    this.emit('line', line);
  }
}
