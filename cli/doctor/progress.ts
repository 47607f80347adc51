// What the process that runs the checks is given, and what it tells the one that prints them.
import type { Finding } from '../../shared/connector-doctor.js';
import type { Place } from '../../shared/client/index.js';

export interface Order {
  flags: { config?: string; only?: string };
  post: Place | undefined;
}

/** A target is what a group of findings is about: the config, NATS, a connection, or the channel of `--post`. */
export type Progress =
  | { kind: 'began'; target: string }
  | { kind: 'found'; target: string; finding: Finding }
  | { kind: 'ended'; target: string };

export type Report = (finding: Finding) => void;

export const CONFIG_TARGET = 'config';
