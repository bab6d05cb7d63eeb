import type { IncomingMessage } from 'node:http';
import { isIP, isIPv6, type BlockList } from 'node:net';

/**
 * Removes the port that some proxies add, and the `::ffff:` prefix that a dual-stack socket gives
 * an IPv4 address.
 */
const normalizeAddress = (address: string): string =>
  address.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2').replace(/^::ffff:(?=[\d.]+$)/i, '');

/** Returns the address's /64 prefix, because one IPv6 client can use any address in it. */
function ipv6Prefix(address: string): string {
  const [head = [], tail = []] = address.split('::').map((half) => (half ? half.split(':') : []));
  const groups = [...head, ...Array<string>(Math.max(0, 8 - head.length - tail.length)).fill('0'), ...tail];
  return `${groups
    .slice(0, 4)
    .map((group) => parseInt(group, 16).toString(16))
    .join(':')}::/64`;
}

/**
 * Returns the address that rate limits and logs use for a request. Each proxy appends its peer's
 * address to X-Forwarded-For, so the header is read from the end, and only as far as trusted
 * proxies wrote it.
 */
export function clientAddress({ socket, headers }: IncomingMessage, trustedProxies?: BlockList): string {
  let address = normalizeAddress(socket.remoteAddress ?? '');
  if (trustedProxies) {
    for (const hop of String(headers['x-forwarded-for']).split(',').reverse()) {
      const forwarded = normalizeAddress(hop.trim());
      if (!isIP(forwarded) || !trustedProxies.check(address, isIPv6(address) ? 'ipv6' : 'ipv4')) break;
      address = forwarded;
    }
  }
  return address.includes(':') ? ipv6Prefix(address) : address;
}
