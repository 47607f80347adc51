/** What the gateway takes in one send, on any platform. A platform may take less. */
export const RICH_LIMITS = {
  buttons: 25,
  commandBytes: 90,
  cardFields: 25,
  files: 10,
  fileBytes: 25 * 1024 * 1024,
} as const;

/** How long a gateway works on `get-attachment`, which moves up to 25 MiB twice. */
export const ATTACHMENT_DEADLINE_MS = 30_000;

/** The most messages in one answer to `get-history`. */
export const HISTORY_LIMIT = 200;
