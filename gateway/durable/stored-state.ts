/** A part that keeps something of one connection in JetStream, and writes it only while we hold that connection. */
export interface StoredState {
  /** Why it cannot do so right now. It shows in `/readyz`. */
  readonly problem: string | undefined;
  /** We hold the connection. The connector connects once this resolves. It must not reject. */
  resume(): Promise<void>;
  /** Another replica holds the connection, and what we know may be out of date. */
  standBy(): void;
  /** The last write, before the lease is released. It must not reject. */
  close(): Promise<void>;
}
