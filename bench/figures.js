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
