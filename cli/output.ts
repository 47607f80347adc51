// All that the commands print passes through here, so that no control character from chat reaches a terminal.
import { printable } from '../shared/printable.js';

export const EXIT = { ok: 0, failed: 1, usage: 2, unreachable: 3 } as const;

export function printLine(line: string): void {
  console.log(printable(line));
}

export function printError(text: string): void {
  for (const line of text.split('\n')) console.error(printable(line));
}

export function printJson(value: unknown): void {
  printLine(JSON.stringify(value));
}

export function printTable(headings: string[], rows: (string | number)[][]): void {
  const lines = [headings, ...rows].map((row) => row.map((cell) => printable(String(cell))));
  const widths = headings.map((_, column) =>
    lines.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0),
  );
  for (const row of lines)
    console.log(
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    );
}
