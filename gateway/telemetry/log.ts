import { pino, type DestinationStream, type Logger as Pino } from 'pino';
import type { Logger } from '../../shared/connector.js';
import { describeError } from '../../shared/errors.js';
import { printable } from '../../shared/printable.js';
import type { Secrets } from '../config/secrets.js';

type Fields = Record<string, unknown>;

/** JSON lines, or readable ones on a terminal. Secrets are masked in every message and field. */
export class Log implements Logger {
  private constructor(
    private readonly output: Pino,
    private readonly secrets: Secrets,
    private readonly bindings: Fields,
  ) {}

  static create(level: string, secrets: Secrets, destination?: DestinationStream): Log {
    const options = {
      level,
      base: null,
      messageKey: 'message',
      timestamp: () => `,"timestamp":"${new Date().toISOString()}"`,
      formatters: { level: (name: string) => ({ level: name }) },
    };
    const stream = destination ?? (process.stdout.isTTY ? terminal : standardOutput());
    return new Log(pino(options, stream), secrets, { producer: 'gateway' });
  }

  with(bindings: Fields): Log {
    return new Log(this.output, this.secrets, { ...this.bindings, ...bindings });
  }

  readonly debug = this.at('debug');
  readonly info = this.at('info');
  readonly warn = this.at('warn');
  readonly error = this.at('error');

  private at(level: keyof Logger): Logger['info'] {
    return (message, fields) => {
      if (!this.output.isLevelEnabled(level)) return;
      this.output[level]({ ...this.bindings, ...this.masked(fields) }, this.secrets.mask(message));
    };
  }

  private masked(fields: Fields = {}): Fields {
    const mask = (_: string, value: unknown): unknown => {
      if (value instanceof Error) return this.secrets.mask(describeError(value));
      return typeof value === 'string' ? this.secrets.mask(value) : value;
    };
    try {
      return JSON.parse(JSON.stringify(fields, mask)) as Fields;
    } catch {
      return { unloggableFields: Object.keys(fields) };
    }
  }
}

/** A log that cannot be written, as on a full disk, must not stop the chat or fill the memory. */
function standardOutput(): DestinationStream {
  return pino.destination({ sync: true, maxLength: 1024 * 1024 }).on('error', () => undefined);
}

const terminal: DestinationStream = {
  write(json) {
    const { timestamp, level, message, producer, connection, ...rest } = JSON.parse(json) as Fields;
    const time = new Date(String(timestamp)).toTimeString().slice(0, 8);
    const details = Object.entries(rest).map(([key, value]) => ` ${key}=${JSON.stringify(value)}`);
    const head = `${time} ${String(level).toUpperCase().padEnd(5)} ${String(connection ?? producer)}:`;
    process.stdout.write(`${printable(`${head} ${String(message)}${details.join('')}`)}\n`);
  },
};
