// Runs Enketo's evaluator on a real XML document, as an independent implementation of ODK's XPath.
import { createRequire } from 'node:module';
import { JSDOM } from 'jsdom';
import { onTestFinished, vi } from 'vitest';
import { buildStandaloneVersion } from '../../src/domain/design/dry-run.js';
import { FormState } from '../../src/domain/design/form-state.js';
import { asText } from '../../src/domain/expressions/values.js';
import { group, item } from './forms.js';

/**
 * Call this inside a test. Returns a function that evaluates an expression at the item `self` with both evaluators,
 * and returns the results as text.
 */
export function evaluators() {
  const { window } = new JSDOM();
  for (const name of ['Node', 'XPathEvaluator', 'XPathResult']) vi.stubGlobal(name, window[name]);
  // Enketo reads dates in the process's zone.
  vi.stubEnv('TZ', 'UTC');
  onTestFinished(() => void vi.unstubAllGlobals().unstubAllEnvs());
  const enketo = createRequire(import.meta.url)('openrosa-xpath-evaluator')();

  function theirs(source, values, self, columns) {
    const document = window.document.implementation.createDocument(null, 'data');
    const add = (parent, name, text) =>
      Object.assign(parent.appendChild(document.createElement(name)), { textContent: text });
    const nodes = new Map();
    for (const [name, value] of Object.entries(values))
      for (const text of [value].flat()) nodes.set(name, add(document.documentElement, name, text));
    const context = columns ? add(document.documentElement, 'choice', '') : nodes.get(self);
    for (const [name, text] of Object.entries(columns ?? {})) add(context, name, text);
    const path = source.replace(/\$\{(.+?)\}/g, ' /data/$1 ');
    return enketo.evaluate(path, context, null, window.XPathResult.STRING_TYPE).stringValue;
  }

  function ours(source, values, self, columns) {
    const groups = Object.entries(values).map(([name, value]) =>
      group(
        `${name}_group`,
        [item(name, 'TEXT', name === self && { [columns ? 'choiceFilter' : 'constraint']: source })],
        {
          repeating: Array.isArray(value),
        },
      ),
    );
    const stored = Object.entries(values).flatMap(([name, value]) =>
      [value].flat().map((text, index) => [`${index + 1}:${name}`, text]),
    );
    const version = buildStandaloneVersion(groups);
    const state = new FormState(version, Object.fromEntries(stored), {
      now: new Date().toISOString().slice(0, 19),
    });
    const result = columns
      ? state.offersChoice(version.items.get(self), 1, { code: columns.name, label: '', properties: columns })
      : state.evaluate(self, 'constraint', 1);
    if (state.evaluationProblems.size > 0)
      throw new Error(`${source}: ${state.evaluationProblems.get(self)}`);
    return asText(result);
  }

  // Enketo writes very large and very small numbers with an exponent, which XPath forbids.
  const normalizeNumber = (text) =>
    /^-?[\d.]+(e[+-]\d+)?$/.test(text) && text.length > 4 ? String(Number(text)) : text;
  return (...args) => ({ ours: normalizeNumber(ours(...args)), theirs: normalizeNumber(theirs(...args)) });
}
