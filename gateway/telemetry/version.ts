import { createRequire } from 'node:module';

// By the package's own name, which resolves alike from the source and from the build.
export const { version: VERSION } = createRequire(import.meta.url)('chat-gateway/package.json') as {
  version: string;
};
