const CONTROL_BYTES = /[\0-\x08\v\f\x0e-\x1f\x7f-\x9f]/g;

/** Keeps tabs and line breaks. Take IRC's codes out first, or a colour leaves its digits behind. */
export function stripControlBytes(text: string): string {
  return text.replace(CONTROL_BYTES, '');
}
