/** Whoever has one of these can post as the app. */
const SECRET_KEYS = new Set(['response_url', 'response_urls', 'trigger_id']);

/** Makes what Slack sent safe to publish, in place. It puts tokens in some fields, and in some file URLs. */
export function removeTokens(value: unknown): void {
  if (typeof value !== 'object' || value === null) return;
  const fields = value as Record<string, unknown>;
  for (const key in fields) {
    const field = fields[key];
    if (key.endsWith('token') || SECRET_KEYS.has(key)) Reflect.deleteProperty(fields, key);
    else if (typeof field !== 'string') removeTokens(field);
    else if (field.startsWith('http')) fields[key] = field.replace(/[?&]t=xox[\w.-]+/, '');
  }
}
