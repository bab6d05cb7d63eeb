// The operator decides where the server may send requests. An Admin chooses only among those places.

/** An http:// or https:// URL without credentials or a fragment. */
export function parseTarget(text: string): URL | null {
  const url = URL.parse(text);
  return url && /^https?:$/.test(url.protocol) && !url.username && !url.password && !url.href.includes('#')
    ? url
    : null;
}

function covers(entry: URL, url: URL): boolean {
  const base = entry.pathname.replace(/\/$/, '');
  if (url.origin !== entry.origin || !`${url.pathname}/`.startsWith(`${base}/`)) return false;
  // Some servers read these as separators or dots, and the path could then climb out of the entry's.
  return !/%(2f|5c|2e|25)|;/i.test(url.pathname.slice(base.length));
}

/** Whether the URL is an entry of the allow-list, or lies below one. */
export function isAllowedTarget(allowList: readonly URL[], text: string): boolean {
  const url = parseTarget(text);
  return url !== null && allowList.some((entry) => covers(entry, url));
}
