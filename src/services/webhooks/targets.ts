// The operator's allow-list limits where the server may send requests. An Admin can choose only URLs within it.

/** Parses an http:// or https:// URL. Returns null for any other text, or if the URL has credentials or a fragment. */
export function parseTarget(text: string): URL | null {
  const url = URL.parse(text);
  return url && /^https?:$/.test(url.protocol) && !url.username && !url.password && !url.href.includes('#')
    ? url
    : null;
}

function isWithinEntry(entry: URL, url: URL): boolean {
  const base = entry.pathname.replace(/\/$/, '');
  if (url.origin !== entry.origin || !`${url.pathname}/`.startsWith(`${base}/`)) return false;
  // Some servers decode these as separators or dots, which would let the path escape from the allowed one.
  return !/%(2f|5c|2e|25)|;/i.test(url.pathname.slice(base.length));
}

/** Whether the URL is an entry of the allow-list, or lies below one. */
export function isAllowedTarget(allowList: readonly URL[], text: string): boolean {
  const url = parseTarget(text);
  return url !== null && allowList.some((entry) => isWithinEntry(entry, url));
}
