export const MASK = '********';

/** Masking anything shorter would garble ordinary words and so give the secret away. */
const SHORTEST = 4;

/** Knows every secret that this process has been given, and takes them out of text. */
export class Secrets {
  private known: string[] = [];

  add(secrets: readonly string[]): void {
    const forms = secrets
      .filter((secret) => secret.length >= SHORTEST)
      .flatMap((secret) => [secret, JSON.stringify(secret).slice(1, -1), ...base64Forms(secret)]);
    this.known = [...new Set([...this.known, ...forms])].sort((a, b) => b.length - a.length);
  }

  mask(text: string): string {
    return this.known.reduce((masked, secret) => masked.replaceAll(secret, MASK), text);
  }
}

/** Inside a longer base64 text, a secret takes one of three forms, by its offset. */
function base64Forms(secret: string): string[] {
  return [0, 1, 2]
    .map((skipped) => Buffer.from(secret).subarray(skipped))
    .map((bytes) => bytes.subarray(0, bytes.length - (bytes.length % 3)).toString('base64'))
    .filter((form) => form.length > SHORTEST);
}
