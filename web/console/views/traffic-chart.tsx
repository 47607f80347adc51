import type { JSX } from 'preact';
import { type Bucket, BUCKET_MS, BUCKETS } from '../state/traffic.js';

const STEP = 8;
const BAR_WIDTH = 6;
const HEIGHT = 48;
/** So that one message in a quiet channel does not look like a flood. */
const LEAST_PEAK = 4;
const MINUTES = (BUCKETS * BUCKET_MS) / 60_000;

export function TrafficChart({ buckets }: { buckets: Bucket[] }): JSX.Element {
  const total = (direction: keyof Bucket): string =>
    buckets.reduce((sum, bucket) => sum + bucket[direction], 0).toLocaleString();
  const unit = HEIGHT / Math.max(LEAST_PEAK, ...buckets.map(({ incoming, outgoing }) => incoming + outgoing));
  const bars = (span: (bucket: Bucket) => [base: number, height: number]): string =>
    buckets
      .map(span)
      .map(([base, height], index) => `M${index * STEP} ${HEIGHT - base}v${-height}h${BAR_WIDTH}v${height}z`)
      .join('');
  return (
    <figure class="traffic">
      <svg viewBox={`0 0 ${BUCKETS * STEP} ${HEIGHT}`} preserveAspectRatio="none" aria-hidden="true">
        <path class="idle" d={bars(() => [0, 2])} />
        <path class="incoming" d={bars(({ incoming }) => [0, incoming * unit])} />
        <path class="outgoing" d={bars(({ incoming, outgoing }) => [incoming * unit, outgoing * unit])} />
      </svg>
      <figcaption>
        <span class="incoming">{total('incoming')} in</span>
        <span class="outgoing">{total('outgoing')} out</span>
        <span>last {MINUTES} min</span>
      </figcaption>
    </figure>
  );
}
