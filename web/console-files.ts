import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Hono } from 'hono';
import { getMimeType } from 'hono/utils/mime';

/** The build puts the compiled console and its static files here. */
const FOLDER = fileURLToPath(new URL('console', import.meta.url));
const IMPORT_MAP = /<script type="importmap">(.*?)<\/script>/s;

/** Every file is read at the start and has a route of its own, so no request ever names a path on disk. */
export function consoleRoutes(): Hono {
  const page = readFileSync(join(FOLDER, 'index.html'), 'utf8');
  // A browser hashes a script after it has made every line end a line feed.
  const importMap = IMPORT_MAP.exec(page)?.[1]?.replaceAll('\r\n', '\n') ?? '';
  const routes = new Hono();
  routes.get('/', (context) =>
    context.html(page, 200, { 'Content-Security-Policy': policyFor(importMap), 'Cache-Control': 'no-cache' }),
  );
  for (const [path, file] of [...ownFiles(), ...libraries(importMap)]) {
    const text = readFileSync(file, 'utf8');
    const headers = { 'Content-Type': getMimeType(file) ?? 'text/plain', 'Cache-Control': 'no-cache' };
    routes.get(path, (context) => context.body(text, 200, headers));
  }
  return routes;
}

function ownFiles(): [path: string, file: string][] {
  return readdirSync(FOLDER, { recursive: true, encoding: 'utf8' })
    .filter((name) => /\.(?:js|css|svg)$/.test(name))
    .map((name) => [`/console/${name.replaceAll(sep, '/')}`, join(FOLDER, name)]);
}

/** The packages that the page's import map names, from wherever npm has put them. */
function libraries(importMap: string): [path: string, file: string][] {
  const { imports } = JSON.parse(importMap) as { imports: Record<string, string> };
  const require = createRequire(import.meta.url);
  return Object.entries(imports).map(([name, path]) => [path.slice('.'.length), require.resolve(name)]);
}

/** The page may load and reach nothing but this server, and may never turn a string into markup. */
function policyFor(importMap: string): string {
  return [
    "default-src 'none'",
    `script-src 'self' 'sha256-${createHash('sha256').update(importMap).digest('base64')}'`,
    "style-src 'self'",
    "img-src 'self'",
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; ');
}
