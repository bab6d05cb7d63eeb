import { expect, test } from 'vitest';
import { readSettings } from '../../src/cli/settings.js';

test.each([
  ['TRIALGATE_MAX_COST', '1e6', 'a whole number from 1'],
  ['TRIALGATE_RATE', '0', 'a whole number from 1'],
  ['TRIALGATE_CLIENT_SECONDS', '301', 'from 1 to 300'],
  ['TRIALGATE_STOP_DELAY_SECONDS', '-1', 'from 0'],
  ['TRIALGATE_CORS_ORIGINS', '*', '"*" is not one'],
  ['TRIALGATE_CORS_ORIGINS', 'https://*.example.org', 'is not one'],
  [
    'TRIALGATE_CORS_ORIGINS',
    'https://a.example.org,https://b.example.org/app',
    'b.example.org/app" is not one',
  ],
  ['TRIALGATE_CORS_ORIGINS', 'localhost:5173', 'is not one'],
  ['TRIALGATE_TRUSTED_PROXIES', '10.0.0.0/33', 'is not one'],
  ['TRIALGATE_TRUSTED_PROXIES', 'proxy.example.org', 'is not one'],
  ['TRIALGATE_OPERATIONS', 'absent.json', 'absent.json: ENOENT'],
  ['TRIALGATE_OPERATIONS', 'README.md', 'README.md: Unexpected token'],
  ['TRIALGATE_OPERATIONS', 'tsconfig.json', 'Entry 1 must have an ID and an operation'],
  ['TRIALGATE_SUBGRAPH', 'yes', '"on" or "off"'],
  ['TRIALGATE_METRICS_TOKEN', 'short', 'at least 16'],
  ['TRIALGATE_LOG_LEVEL', 'loud', 'one of info'],
])('%s=%s stops the start', (name, value, message) => {
  expect(() => readSettings({ [name]: value })).toThrow(new RegExp(`^${name} must`));
  expect(() => readSettings({ [name]: value })).toThrow(message);
});

test('origins are kept as a browser sends them', () => {
  const { server } = readSettings({
    TRIALGATE_CORS_ORIGINS: 'HTTPS://App.example.org:443/, capacitor://localhost',
  });
  expect(server.corsOrigins).toEqual(['https://app.example.org', 'capacitor://localhost']);
});
