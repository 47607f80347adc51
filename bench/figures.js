export const MIB = 1024 * 1024;

export function quantile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.min(Math.floor(values.length * share), values.length - 1)];
}

export function median(values) {
  return quantile(values, 0.5);
}

export async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

function show(cell) {
  return typeof cell === 'number' ? Number(cell.toPrecision(3)).toLocaleString('en-US') : String(cell);
}

/** Prints Markdown, laid out as Prettier would. The first row holds the headings. */
export function printTable(title, rows) {
  const cells = rows.map((row) => row.map(show));
  const widths = cells[0].map((_, column) => Math.max(3, ...cells.map((row) => row[column].length)));
  cells.splice(
    1,
    0,
    widths.map((width) => '-'.repeat(width)),
  );
  console.log(`\n${title}:\n`);
  for (const row of cells)
    console.log(`| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`);
}

/** Runs `measure(isBaseline)` for each side in turn, and prints the medians of the `figures` that it returns. */
export async function alternate(title, figures, rounds, measure) {
  const [baseline, gateway] = [[], []];
  for (let round = 0; round < rounds; round++) {
    baseline.push(await measure(true));
    gateway.push(await measure(false));
  }
  const rows = Object.entries(figures).map(([key, name]) => {
    const [theirs, ours] = [baseline, gateway].map((runs) => median(runs.map((run) => run[key])));
    return [name, theirs, ours, `${(ours / theirs).toFixed(2)}x`];
  });
  printTable(`${title}, ${rounds === 1 ? 'one run each' : `medians of ${rounds} alternating runs`}`, [
    ['figure', 'baseline', 'gateway', 'ratio'],
    ...rows,
  ]);
}
