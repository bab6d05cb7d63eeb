// A real OpenID Connect provider on loopback, and a front end that goes through its authorization-code flow.
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair } from 'jose';
import Provider from 'oidc-provider';

export const CLIENT_ID = 'front-end';
const random = () => randomBytes(32).toString('base64url');
const nowInSeconds = () => Math.floor(Date.now() / 1000);

export async function signingKey(kid) {
  const { privateKey } = await generateKeyPair('ES256', { extractable: true });
  return { ...(await exportJWK(privateKey)), kid, alg: 'ES256', use: 'sig' };
}

export async function startProvider() {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const issuer = `http://127.0.0.1:${server.address().port}`;
  // The flow ends at this address without requesting it.
  const redirectUri = `${issuer}/callback`;
  const cookieKey = random();
  let provider = null;
  let handle = null;
  let lastAuthentication = 0;

  const state = {
    issuer,
    keys: [],
    /** While true, every request gets a 503. */
    down: false,
    /** Restarts the provider with these keys. It signs with the first. */
    useKeys(...keys) {
      state.keys = keys;
      provider = new Provider(issuer, {
        jwks: { keys },
        clients: [CLIENT_ID, 'another-app'].map((client_id) => ({
          client_id,
          redirect_uris: [redirectUri],
          token_endpoint_auth_method: 'none',
          id_token_signed_response_alg: 'ES256',
          require_auth_time: true,
        })),
        pkce: { required: () => true },
        cookies: { keys: [cookieKey] },
        features: { devInteractions: { enabled: false } },
        claims: { email: ['email', 'email_verified'] },
        conformIdTokenClaims: false,
        findAccount: (_context, sub) => ({
          accountId: sub,
          claims: () => ({ sub, email: `${sub}@example.org`, email_verified: true }),
        }),
        ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
      });
      handle = provider.callback();
    },
    browser,
    idToken: (subject, options) => browser(subject).idToken(options),
    stop: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };

  /** Handles the sign-in page: authenticates the person named in `login_hint`, and grants consent. */
  async function interact(request, response) {
    const { params } = await provider.interactionDetails(request, response);
    const [accountId, age] = params.login_hint.split('|');
    const grant = new provider.Grant({ accountId, clientId: params.client_id });
    grant.addOIDCScope(params.scope);
    // auth_time is in whole seconds. Each authentication gets a distinct past second, so tests need not wait.
    const ts = age
      ? nowInSeconds() - Number(age)
      : (lastAuthentication = Math.max(lastAuthentication + 1, nowInSeconds() - 80));
    await provider.interactionFinished(request, response, {
      login: { accountId, ts },
      consent: { grantId: await grant.save() },
    });
  }

  server.on('request', (request, response) => {
    if (state.down) response.writeHead(503).end();
    else if (request.url.startsWith('/interaction/')) void interact(request, response);
    else handle(request, response);
  });

  /**
   * Simulates one person's browser, which keeps its session at the provider. `age` backdates the authentication, in
   * seconds.
   */
  function browser(subject) {
    const cookies = new Map();
    async function follow(url) {
      if (url.href.startsWith(redirectUri)) return url.searchParams;
      const cookie = [...cookies].map((pair) => pair.join('=')).join('; ');
      const response = await fetch(url, { redirect: 'manual', headers: { cookie } });
      const text = await response.text();
      const location = response.headers.get('location');
      if (!location) throw new Error(`${response.status} from ${url.pathname}: ${text}`);
      for (const line of response.headers.getSetCookie())
        cookies.set(...line.split(';')[0].split(/=(.*)/, 2));
      return follow(new URL(location, issuer));
    }
    return {
      async idToken({ age = '', client_id = CLIENT_ID, ...more } = {}) {
        const code_verifier = random();
        const request = new URLSearchParams({
          client_id,
          redirect_uri: redirectUri,
          response_type: 'code',
          scope: 'openid email',
          nonce: random(),
          login_hint: `${subject}|${age}`,
          code_challenge: createHash('sha256').update(code_verifier).digest('base64url'),
          code_challenge_method: 'S256',
          ...more,
        });
        const callbackParams = await follow(new URL(`/auth?${request}`, issuer));
        const exchange = {
          client_id,
          code_verifier,
          code: callbackParams.get('code'),
          redirect_uri: redirectUri,
        };
        const body = new URLSearchParams({ grant_type: 'authorization_code', ...exchange });
        const tokens = await (await fetch(`${issuer}/token`, { method: 'POST', body })).json();
        if (!tokens.id_token) throw new Error(`${callbackParams} ${JSON.stringify(tokens)}`);
        return tokens.id_token;
      },
    };
  }

  state.useKeys(await signingKey('first'));
  return state;
}
