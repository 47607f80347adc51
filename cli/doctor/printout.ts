import type { Finding } from '../../shared/connector-doctor.js';
import { printJson, printLine } from '../output.js';
import { CONFIG_TARGET, type Progress } from './progress.js';

interface Group {
  findings: Finding[];
  printed: number;
  hasEnded: boolean;
}

const INDENT = ' '.repeat(6);

/** All targets are checked at once. This prints their findings target by target, each as early as it can. */
export class Printout {
  private readonly groups = new Map<string, Group>();

  constructor(private readonly json: boolean) {
    this.groupOf(CONFIG_TARGET);
  }

  add(progress: Progress): void {
    const group = this.groupOf(progress.target);
    if (progress.kind === 'found') group.findings.push(progress.finding);
    if (progress.kind === 'ended') group.hasEnded = true;
    if (!this.json) this.printNew();
  }

  /** Fails each target that has not ended, with `cause`. Returns whether all is well. */
  finish(cause: string): boolean {
    for (const [target, { hasEnded }] of this.groups) {
      if (hasEnded) continue;
      const fix = 'Try one connection at a time with --only. A plugin may be at fault.';
      this.add({ kind: 'found', target, finding: { check: 'checks', result: 'fail', detail: cause, fix } });
      this.add({ kind: 'ended', target });
    }
    const findings = [...this.groups].flatMap(([target, group]) =>
      group.findings.map((finding) => ({ target, ...finding })),
    );
    const count = (result: Finding['result']): number =>
      findings.filter((each) => each.result === result).length;
    const ok = count('fail') === 0;
    if (this.json) printJson({ ok, findings });
    else {
      printLine('');
      printLine(
        `${count('ok')} ok, ${count('warn')} warned, ${count('fail')} failed, ${count('skip')} skipped.`,
      );
    }
    return ok;
  }

  private groupOf(target: string): Group {
    const group = this.groups.get(target) ?? { findings: [], printed: 0, hasEnded: false };
    this.groups.set(target, group);
    return group;
  }

  private printNew(): void {
    for (const [target, group] of this.groups) {
      for (const { check, result, detail, fix } of group.findings.slice(group.printed)) {
        const mark = result === 'fail' ? 'FAIL' : result;
        printLine(`${mark.padEnd(INDENT.length)}${target}  ${check}: ${detail}`);
        if (fix) printLine(`${INDENT}fix: ${fix}`);
      }
      group.printed = group.findings.length;
      if (!group.hasEnded) return;
    }
  }
}
