import { randomUUID } from 'node:crypto';
import { bindRule } from '../../domain/rules/bind.js';
import { RuleError, type RuleSource } from '../../domain/rules/model.js';
import { invalidInput } from '../../errors.js';
import { readRules, type ParsedRule } from '../../formats/rule-xml/read.js';
import { writeRules } from '../../formats/rule-xml/write.js';
import { FileError } from '../../formats/xml/element.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { RuleRecord } from '../../loaders/studies/rules.js';
import type { Action } from '../../permissions/actions.js';
import { requireTokenReads } from '../../permissions/narrowing.js';
import { textProblem } from '../../util/text.js';
import { optionalText } from '../core/input.js';
import type { Caller } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { throwIfProblems } from '../design/parts.js';
import { guardRules } from '../sealing/rules.js';
import { lockWholeEnvironment } from '../studies/statuses.js';
import { deleteDisplayEffects, markRuleRemoved, upsertRule } from './store.js';

const MAX_FILE_LENGTH = 1_000_000;
const MAX_RULES = 2000;

/** Authorizes `action` and locks the environment, so that rules never change during a clinical write. */
async function lockRules(tx: Transaction, environmentId: string, action: Action): Promise<EnvironmentRecord> {
  tx.access.require(action, (await tx.loaders.require('Environment', environmentId)).resource);
  return lockWholeEnvironment(tx, environmentId);
}

/**
 * A rule can email data from untagged forms to any address, so the user who activates it must be allowed to read
 * those forms.
 */
function requireFormReadAccess(tx: Transaction, { resource }: EnvironmentRecord): void {
  tx.access.require('FORM_READ', resource);
  requireTokenReads(tx.principal);
}

function checkRuleLimit(field: string, active: number): void {
  if (active > MAX_RULES)
    throw invalidInput('LIMIT_REACHED', field, `An environment can have ${MAX_RULES} rules in force.`);
}

const ruleKey = ({ oid, target }: RuleSource): string => `${oid} ${target}`;

/**
 * Returns a problem if one of `others` has the rule's OID but another definition. Rule XML allows one definition for
 * each OID.
 */
function definitionConflict(
  { oid, name, description, expression }: RuleSource,
  others: readonly RuleSource[],
): string | undefined {
  const other = others.find(
    (each) =>
      each.oid === oid &&
      (each.name !== name || each.description !== description || each.expression !== expression),
  );
  return (
    other &&
    `It is in force on ${other.target} with another RuleDef. Upload both together, or remove that one.`
  );
}

async function parseRuleFile(xml: string, active: RuleRecord[]): Promise<ParsedRule[]> {
  const problem = textProblem(xml, MAX_FILE_LENGTH);
  if (problem) throw invalidInput('INVALID', 'xml', `xml ${problem}.`);
  try {
    return await readRules(xml, new Map(active.map(({ oid, source }) => [oid, source])));
  } catch (error) {
    throw error instanceof FileError
      ? invalidInput('INVALID', 'xml', `Line ${error.line}: ${error.reason}`)
      : error;
  }
}

/** Stores and audits a rule unless it is unchanged, and returns its ID. */
async function saveRule(
  tx: Transaction,
  environment: EnvironmentRecord,
  source: RuleSource,
  old?: RuleRecord,
): Promise<string> {
  const id = old?.id ?? randomUUID();
  const oldValue = old && writeRules([old.source]);
  const newValue = writeRules([source]);
  if (oldValue === newValue && !old?.removed) return id;
  await upsertRule(tx, id, environment.id, source);
  if (old) await deleteDisplayEffects(tx, id);
  const { studyId, id: environmentId } = environment;
  tx.audit({
    type: 'RULE_SAVED',
    studyId,
    environmentId,
    subjectId: id,
    field: source.oid,
    oldValue,
    newValue,
  });
  return id;
}

/** Adds all the rules in a file, or none. A rule replaces an existing one with the same OID and target. */
export function addRules(
  caller: Caller,
  input: { environmentId: string; xml: string },
): Promise<RuleRecord[]> {
  return transact(caller, async (tx) => {
    const environment = await lockRules(tx, input.environmentId, 'RULE_ADD');
    requireFormReadAccess(tx, environment);
    const stored = await tx.loaders.rules.of(environment);
    const active = stored.filter(({ removed }) => !removed);
    const uploaded = await parseRuleFile(input.xml, active);
    const uploadedKeys = new Set(uploaded.map(({ source }) => ruleKey(source)));
    const retained = active.filter((rule) => !uploadedKeys.has(ruleKey(rule)));
    checkRuleLimit('xml', retained.length + uploaded.length);

    const design = await tx.loaders.environments.design(environment);
    const problems = uploaded.flatMap((rule) => {
      const bound = bindRule(design, rule.source);
      const [cause, part] =
        bound instanceof RuleError
          ? [bound.message, bound.part]
          : [definitionConflict(rule.source, retained)];
      return cause === undefined ? [] : `Line ${rule.lineOf(part)}, rule ${rule.source.oid}: ${cause}`;
    });
    throwIfProblems('xml', problems);

    const old = new Map(stored.map((rule) => [ruleKey(rule), rule]));
    const replaced = active.filter((rule) => uploadedKeys.has(ruleKey(rule)));
    const affected = [...uploaded, ...replaced].map(({ source }) => bindRule(design, source));
    await guardRules(tx, 'RULE_ADD', environment.id, affected);
    const ids: string[] = [];
    for (const { source } of uploaded)
      ids.push(await saveRule(tx, environment, source, old.get(ruleKey(source))));
    return Promise.all(ids.map((id) => tx.loaders.requireById('Rule', id)));
  });
}

export function setRuleRemoved(
  caller: Caller,
  input: { ruleId: string; reason?: string | null },
  removed: boolean,
): Promise<RuleRecord> {
  return transact(caller, async (tx) => {
    const requested = await tx.loaders.require('Rule', input.ruleId);
    const environment = await lockRules(tx, nodeId(requested.environment), 'RULE_REMOVE');
    const rule = await tx.loaders.require('Rule', input.ruleId);
    if (rule.removed === removed)
      throw invalidInput('INVALID', 'ruleId', `The rule is ${removed ? 'removed already' : 'not removed'}.`);
    const bound = await tx.loaders.rules.bind(rule);
    await guardRules(tx, 'RULE_REMOVE', environment.id, [bound]);
    if (!removed) {
      requireFormReadAccess(tx, environment);
      const active = (await tx.loaders.rules.of(environment)).filter((each) => !each.removed);
      checkRuleLimit('ruleId', active.length + 1);
      const problem = bound instanceof RuleError ? bound.message : definitionConflict(rule, active);
      if (problem) throw invalidInput('INVALID', 'ruleId', `${rule.oid} cannot be restored. ${problem}`);
    }
    await markRuleRemoved(tx, rule, removed);
    await deleteDisplayEffects(tx, rule.id);
    tx.audit({
      type: 'RULE_REMOVED',
      studyId: environment.studyId,
      environmentId: environment.id,
      subjectId: rule.id,
      field: rule.oid,
      oldValue: String(!removed),
      newValue: String(removed),
      reason: optionalText('reason', input.reason),
    });
    return rule;
  });
}

export interface RuleSelection {
  environmentId: string;
  ruleIds?: string[] | null;
}

/** Returns the active rules, or only those in `ids` if it is given. */
export async function selectRules(
  tx: Transaction,
  environment: EnvironmentRecord,
  ids: RuleSelection['ruleIds'],
): Promise<RuleRecord[]> {
  const active = (await tx.loaders.rules.of(environment)).filter(({ removed }) => !removed);
  const rules = active.filter((rule) => !ids || ids.includes(nodeId(rule)));
  if (ids && rules.length < new Set(ids).size)
    throw invalidInput('INVALID', 'ruleIds', 'Name only rules that are in force in this environment.');
  if (rules.length === 0)
    throw invalidInput('INVALID', ids ? 'ruleIds' : 'environmentId', 'There is no rule in force to take.');
  return rules;
}

export function downloadRules(caller: Caller, input: RuleSelection): Promise<string> {
  return transact(caller, async (tx) => {
    const environment = await tx.loaders.require('Environment', input.environmentId);
    tx.access.require('RULE_DOWNLOAD', environment.resource);
    const rules = await selectRules(tx, environment, input.ruleIds);
    const newValue = [...new Set(rules.map(({ oid }) => oid))].join(' ');
    tx.audit({
      type: 'RULE_DOWNLOADED',
      studyId: environment.studyId,
      environmentId: environment.id,
      newValue,
    });
    return writeRules(rules);
  });
}
