import { connect, type ConnectionOptions, type NatsConnection } from 'nats';
import { pause } from '../../shared/deadline.js';

const RETRY_MS = 500;

const PERSISTENT: ConnectionOptions = {
  name: 'chat-gateway',
  maxReconnectAttempts: -1,
  reconnectTimeWait: RETRY_MS,
  ignoreAuthErrorAbort: true,
  timeout: 5000,
  pingInterval: 5000,
  maxPingOut: 2,
  noAsyncTraces: true,
};

/** Tries until NATS answers, or `signal` aborts. The connection then reconnects by itself, for ever. */
export async function dial(
  options: ConnectionOptions,
  signal: AbortSignal,
  onFailure: (error: unknown) => void,
): Promise<NatsConnection | undefined> {
  const aborted = (): boolean => signal.aborted;
  while (!aborted()) {
    try {
      const connection = await connect({ ...PERSISTENT, ...options });
      if (!aborted()) return connection;
      await connection.close();
    } catch (error) {
      onFailure(error);
      await pause(RETRY_MS, signal);
    }
  }
  return undefined;
}
