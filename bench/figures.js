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

export function printTable(title, rows) {
  const cells = rows.map((row) =>
    row.map((cell) => (typeof cell === 'number' ? String(Number(cell.toPrecision(3))) : cell)),
  );
  const widths = cells[0].map((_, column) => Math.max(...cells.map((row) => row[column].length)));
  console.log(`\n${title}`);
  for (const row of cells)
    console.log(row.map((cell, column) => cell[column ? 'padStart' : 'padEnd'](widths[column])).join('  '));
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
  printTable(`${title}: medians of ${rounds} alternating runs`, [
    ['', 'baseline', 'gateway', 'ratio'],
    ...rows,
  ]);
}
