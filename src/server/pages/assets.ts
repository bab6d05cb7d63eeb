import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { extname } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { send, type Handler } from '../http.js';

export const PUBLIC = new URL('../../../public/', import.meta.url);

const TYPES: Readonly<Record<string, string>> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
};

// These packages do not export their browser builds, so each is found from its package.json.
const inPackage = (name: string, path: string): URL =>
  new URL(path, pathToFileURL(createRequire(import.meta.url).resolve(`${name}/package.json`)));

async function load(file: URL): Promise<{ plain: Buffer; gzipped: Buffer; etag: string }> {
  const plain = await readFile(file);
  const etag = `W/"${createHash('sha256').update(plain).digest('base64url')}"`;
  return { plain, gzipped: await promisify(gzip)(plain), etag };
}

function assetRoute(file: URL): Handler {
  let asset: Awaited<ReturnType<typeof load>> | undefined;
  return async ({ headers }, response) => {
    const { plain, gzipped, etag } = (asset ??= await load(file));
    // Browsers keep the file and ask whether it changed, so an upgrade never mixes old and new scripts.
    const caching = { 'cache-control': 'public, no-cache', etag, vary: 'accept-encoding' };
    if (headers['if-none-match']?.includes(etag)) {
      response.writeHead(304, caching).end();
      return;
    }
    const compress = /\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))/.test(headers['accept-encoding'] ?? '');
    send(response, 200, compress ? gzipped : plain, {
      ...caching,
      'content-type': TYPES[extname(file.pathname)],
      ...(compress && { 'content-encoding': 'gzip' }),
    });
  };
}

/** One route for each file, so that no request ever names a path on disk. */
export function assetRoutes(): Record<string, Handler> {
  const own = readdirSync(PUBLIC).filter((name) => extname(name) in TYPES);
  const files = {
    ...Object.fromEntries(own.map((name) => [name, new URL(name, PUBLIC)])),
    'vendor/react.js': inPackage('react', 'umd/react.production.min.js'),
    'vendor/react-dom.js': inPackage('react-dom', 'umd/react-dom.production.min.js'),
    'vendor/graphiql.js': inPackage('graphiql', 'dist/index.umd.js'),
    'vendor/graphql-ws.js': inPackage('graphql-ws', 'umd/graphql-ws.min.js'),
    'vendor/graphiql.css': inPackage('graphiql', 'dist/style.css'),
  };
  return Object.fromEntries(
    Object.entries(files).map(([name, file]) => [`GET /assets/${name}`, assetRoute(file)]),
  );
}
