/** An answer with `ok: false`. */
export class Refusal extends Error {
  constructor(error, more = {}) {
    super(error);
    this.body = { ok: false, error, ...more };
  }
}

export function check(condition, error) {
  if (!condition) throw new Refusal(error);
}
