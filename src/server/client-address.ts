import type { IncomingMessage } from 'node:http';
import { isIP, isIPv6, type BlockList } from 'node:net';

/** Without the port that some proxies add, or the IPv6 wrapping that a dual-stack socket gives an IPv4 address. */
const bare = (address: string): string =>
  address.replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2').replace(/^::ffff:(?=[\d.]+$)/i, '');

/** One subscriber has a whole /64 to pick addresses from. */
function network(address: string): string {
  const [head = [], tail = []] = address.split('::').map((half) => (half ? half.split(':') : []));
  const groups = [...head, ...Array<string>(Math.max(0, 8 - head.length - tail.length)).fill('0'), ...tail];
  return `${groups
    .slice(0, 4)
    .map((group) => parseInt(group, 16).toString(16))
    .join(':')}::/64`;
}

/**
 * Who a request counts against. Each proxy appends the address that it heard from, so X-Forwarded-For is read from
 * its end, and only as far as trusted proxies wrote it.
 */
export function clientOf({ socket, headers }: IncomingMessage, trustedProxies?: BlockList): string {
  let address = bare(socket.remoteAddress ?? '');
  if (trustedProxies) {
    for (const hop of String(headers['x-forwarded-for']).split(',').reverse()) {
      const forwarded = bare(hop.trim());
      if (!isIP(forwarded) || !trustedProxies.check(address, isIPv6(address) ? 'ipv6' : 'ipv4')) break;
      address = forwarded;
    }
  }
  return address.includes(':') ? network(address) : address;
}
