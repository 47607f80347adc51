import { Cursor, cursorSchema } from './cursor.js';
import { CursorWriter, type WriterOwner } from './cursor-writer.js';
import type { Store, Stream } from './store.js';

/** Where one connection stands in one stream. */
export interface Place {
  stream: Stream;
  writer: CursorWriter;
  /** The last sequence that was stored before we listened. */
  backlogEnd: number;
}

/** `hadStream` says that this connection has read a stream that is now gone. */
export async function openPlace(
  store: Store,
  stream: Stream,
  key: string,
  hadStream: boolean,
  owner: WriterOwner,
): Promise<Place> {
  const { value, revision } = await store.get(key, cursorSchema);
  // What a stream held before a connection first read it was sent without it, if at all.
  const start =
    (value ?? hadStream)
      ? { next: stream.firstSequence, lastTime: 0 }
      : { next: stream.lastSequence + 1, lastTime: stream.lastTime };
  const record = value?.stream === stream.id ? value : { stream: stream.id, ...start, pending: [] };
  const writer = new CursorWriter(store, key, new Cursor(record), revision, owner);
  return { stream, writer, backlogEnd: hadStream ? 0 : stream.lastSequence };
}

/**
 * A server that loses power can lose the end of a stream, and then gives its numbers to new messages. Returns the
 * first number below the cursor that has such a message.
 */
export async function findReusedSequence(
  store: Store,
  { stream, writer }: Place,
): Promise<number | undefined> {
  const { next, lastTime } = writer.cursor.toRecord();
  let reused: number | undefined;
  for (let sequence = Math.min(next - 1, stream.lastSequence); sequence > 0; sequence--) {
    const message = await store.read(stream, sequence);
    if (message?.seq !== sequence || message.time.getTime() <= lastTime) break;
    reused = sequence;
  }
  return reused;
}
