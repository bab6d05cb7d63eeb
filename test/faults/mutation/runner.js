// Runs unit tests against one mutant after another. The tests and src/permissions are loaded afresh for each, and the
// rest of src once, from dist.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import ts from 'typescript';
import { expect } from 'vitest';

const require = createRequire(import.meta.url);
const compilerOptions = {
  module: ts.ModuleKind.CommonJS,
  target: ts.ScriptTarget.ES2023,
  useDefineForClassFields: false,
};

/** A mutant that does not parse throws here, and so is never counted as killed. */
function compile(file, source) {
  const withUrl = source.replaceAll('import.meta.url', JSON.stringify(pathToFileURL(file)));
  const { outputText, diagnostics } = ts.transpileModule(withUrl, {
    compilerOptions,
    reportDiagnostics: true,
  });
  if (diagnostics.length > 0) throw new Error(`${file} does not parse: ${diagnostics[0].messageText}`);
  return compileFunction(outputText.replaceAll('require("', '$import("'), ['exports', '$import']);
}

const originals = new Map();
function compileOriginal(file) {
  if (!originals.has(file)) originals.set(file, compile(file, readFileSync(file, 'utf8')));
  return originals.get(file);
}

/** A minimal stand-in for vitest, with only what these tests use. */
function createTestCollector() {
  const tests = [];
  const cleanUps = [];
  const withEach = (declare) =>
    Object.assign(declare, {
      each: (cases) => (name, body) =>
        cases.forEach((each) => declare(name, () => body(...(Array.isArray(each) ? each : [each])))),
    });
  const test = withEach((name, body) => tests.push({ name, body }));
  const describe = withEach((_name, body) => body());
  return {
    tests,
    cleanUps,
    vitest: { expect, test, describe, onTestFinished: (work) => cleanUps.push(work) },
  };
}

function createModuleLoader(vitest, mutant) {
  const loaded = new Map();
  function load(file) {
    if (!/^(test|src\/permissions)\//.test(file))
      return require(join(process.cwd(), file.replace(/^src(.*)ts$/, 'dist$1js')));
    if (loaded.has(file)) return loaded.get(file);
    loaded.set(file, {});
    (file === mutant?.file ? mutant.run : compileOriginal(file))(loaded.get(file), (name) => {
      if (name === 'vitest') return vitest;
      return name.startsWith('.') ? load(join(dirname(file), name.replace(/js$/, 'ts'))) : require(name);
    });
    return loaded.get(file);
  }
  return { load, files: () => [...loaded.keys()] };
}

// Neighbouring mutants are usually killed by the same test, so the last test to fail runs first.
const lastToFail = new Map();

async function runSuites({ suites, mutant }) {
  const { tests, cleanUps, vitest } = createTestCollector();
  const { load, files } = createModuleLoader(
    vitest,
    mutant && { ...mutant, run: compile(mutant.file, mutant.source) },
  );
  let passed = 0;
  for (const { file, only = /./ } of suites) {
    try {
      load(file);
      const own = [...tests.splice(0).entries()].filter(([, { name }]) => only.test(name));
      const first = ([index]) => Number(index === lastToFail.get(file));
      for (const [index, { body }] of own.sort((a, b) => first(b) - first(a))) {
        try {
          await body();
          passed++;
        } catch (error) {
          lastToFail.set(file, index);
          throw error;
        }
      }
    } catch (error) {
      return { failed: file, message: String(error?.message) };
    } finally {
      for (const cleanUp of cleanUps.splice(0)) cleanUp();
    }
  }
  return { passed, files: files() };
}

process.on('message', async (request) =>
  process.send(await runSuites(request).catch((error) => ({ invalid: error.message }))),
);
process.send({});
