import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { extname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { send, type Handler } from '../http.js';

export const PUBLIC_DIR = new URL('../../../public/', import.meta.url);
const COMPILED_SCRIPTS = new URL('../../../dist/public/', import.meta.url);

const CONTENT_TYPES: Readonly<Record<string, string>> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
};

// These packages do not export their browser builds, so the path is resolved relative to package.json.
const packageFile = (name: string, path: string): URL =>
  new URL(path, pathToFileURL(createRequire(import.meta.url).resolve(`${name}/package.json`)));

async function loadAsset(file: URL): Promise<{ plain: Buffer; gzipped: Buffer; etag: string }> {
  const plain = await readFile(file);
  const etag = `W/"${createHash('sha256').update(plain).digest('base64url')}"`;
  return { plain, gzipped: await promisify(gzip)(plain), etag };
}

function assetRoute(file: URL): Handler {
  let asset: Awaited<ReturnType<typeof loadAsset>> | undefined;
  return async ({ headers }, response) => {
    const { plain, gzipped, etag } = (asset ??= await loadAsset(file));
    // Browsers cache the file but revalidate it on every use, so an upgrade never mixes old and new scripts.
    const caching = { 'cache-control': 'public, no-cache', etag, vary: 'accept-encoding' };
    if (headers['if-none-match']?.includes(etag)) {
      response.writeHead(304, caching).end();
      return;
    }
    const compress = /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/.test(headers['accept-encoding'] ?? '');
    send(response, 200, compress ? gzipped : plain, {
      ...caching,
      'content-type': CONTENT_TYPES[extname(file.pathname)],
      ...(compress && { 'content-encoding': 'gzip' }),
    });
  };
}

/**
 * Returns the files of public/ by their name under /assets, with each TypeScript file replaced by its compiled
 * script. The names come from the sources, so that a server run from src/ can start before the first build.
 */
function publicFiles(): Record<string, URL> {
  const files: Record<string, URL> = {};
  for (const name of readdirSync(PUBLIC_DIR)) {
    if (extname(name) in CONTENT_TYPES) files[name] = new URL(name, PUBLIC_DIR);
    else if (name.endsWith('.ts') && !name.endsWith('.d.ts')) {
      const script = name.replace(/\.ts$/, '.js');
      files[script] = new URL(script, COMPILED_SCRIPTS);
    }
  }
  return files;
}

/** Each file has its own route, so a request's path is never used as a path on disk. */
export function assetRoutes(): Record<string, Handler> {
  const files = {
    ...publicFiles(),
    'vendor/react.js': packageFile('react', 'umd/react.production.min.js'),
    'vendor/react-dom.js': packageFile('react-dom', 'umd/react-dom.production.min.js'),
    'vendor/graphiql.js': packageFile('graphiql', 'dist/index.umd.js'),
    'vendor/graphql-ws.js': packageFile('graphql-ws', 'umd/graphql-ws.min.js'),
    'vendor/graphiql.css': packageFile('graphiql', 'dist/style.css'),
  };
  return Object.fromEntries(
    Object.entries(files).map(([name, file]) => [`GET /assets/${name}`, assetRoute(file)]),
  );
}
