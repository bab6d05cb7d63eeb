import { randomUUID } from 'node:crypto';
import { bindRule } from '../../domain/rules/bind.js';
import { RuleFault, type RuleSource } from '../../domain/rules/model.js';
import { invalidInput } from '../../errors.js';
import { readRules, type ReadRule } from '../../formats/rule-xml/read.js';
import { writeRules } from '../../formats/rule-xml/write.js';
import { FileFault } from '../../formats/xml/element.js';
import { nodeId } from '../../loaders/core/ids.js';
import type { EnvironmentRecord } from '../../loaders/studies/environments.js';
import type { RuleRecord } from '../../loaders/studies/rules.js';
import type { Action } from '../../permissions/actions.js';
import { requireTokenReads } from '../../permissions/narrowing.js';
import { textFault } from '../../util/text.js';
import { optionalText } from '../core/input.js';
import type { Caller } from '../core/runtime.js';
import { transact, type Transaction } from '../core/transaction.js';
import { throwIfProblems } from '../design/parts.js';
import { guardRules } from '../sealing/rules.js';
import { lockWholeEnvironment } from '../studies/statuses.js';
import { dropDisplays, markRuleRemoved, upsertRule } from './store.js';

const MAX_FILE_LENGTH = 1_000_000;
const MAX_RULES = 2000;

/** Rules change while no clinical write is under way. */
async function lockRules(tx: Transaction, environmentId: string, action: Action): Promise<EnvironmentRecord> {
  tx.access.require(action, (await tx.loaders.require('Environment', environmentId)).resource);
  return lockWholeEnvironment(tx, environmentId);
}

/** A rule can mail what it finds in untagged forms to any address, so whoever puts it in force must read those. */
function requireReader(tx: Transaction, { resource }: EnvironmentRecord): void {
  tx.access.require('FORM_READ', resource);
  requireTokenReads(tx.principal);
}

function checkCount(field: string, inForce: number): void {
  if (inForce > MAX_RULES)
    throw invalidInput('LIMIT_REACHED', field, `An environment can have ${MAX_RULES} rules in force.`);
}

const placeOf = ({ oid, target }: RuleSource): string => `${oid} ${target}`;

/** Why a rule cannot be in force beside `others`. A file has one definition for each OID. */
function clash(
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

async function read(xml: string, inForce: RuleRecord[]): Promise<ReadRule[]> {
  const fault = textFault(xml, MAX_FILE_LENGTH);
  if (fault) throw invalidInput('INVALID', 'xml', `xml ${fault}.`);
  try {
    return await readRules(xml, new Map(inForce.map(({ oid, source }) => [oid, source])));
  } catch (error) {
    throw error instanceof FileFault
      ? invalidInput('INVALID', 'xml', `Line ${error.line}: ${error.reason}`)
      : error;
  }
}

async function store(
  tx: Transaction,
  environment: EnvironmentRecord,
  source: RuleSource,
  old?: RuleRecord,
): Promise<string> {
  const [id, oldValue, newValue] = [
    old?.id ?? randomUUID(),
    old && writeRules([old.source]),
    writeRules([source]),
  ];
  if (oldValue === newValue && !old?.removed) return id;
  await upsertRule(tx, id, environment.id, source);
  if (old) await dropDisplays(tx, id);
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

/** All of the file, or none. A rule with the OID and target of an earlier one takes its place. */
export function addRules(
  caller: Caller,
  input: { environmentId: string; xml: string },
): Promise<RuleRecord[]> {
  return transact(caller, async (tx) => {
    const environment = await lockRules(tx, input.environmentId, 'RULE_ADD');
    requireReader(tx, environment);
    const stored = await tx.loaders.rules.of(environment);
    const inForce = stored.filter(({ removed }) => !removed);
    const given = await read(input.xml, inForce);
    const places = new Set(given.map(({ source }) => placeOf(source)));
    const staying = inForce.filter((rule) => !places.has(placeOf(rule)));
    checkCount('xml', staying.length + given.length);

    const design = await tx.loaders.environments.design(environment);
    const faults = given.flatMap((rule) => {
      const bound = bindRule(design, rule.source);
      const [cause, part] =
        bound instanceof RuleFault ? [bound.message, bound.part] : [clash(rule.source, staying)];
      return cause === undefined ? [] : `Line ${rule.lineOf(part)}, rule ${rule.source.oid}: ${cause}`;
    });
    throwIfProblems('xml', faults);

    const old = new Map(stored.map((rule) => [placeOf(rule), rule]));
    const replaced = inForce.filter((rule) => places.has(placeOf(rule)));
    const affected = [...given, ...replaced].map(({ source }) => bindRule(design, source));
    await guardRules(tx, 'RULE_ADD', environment.id, affected);
    const ids: string[] = [];
    for (const { source } of given) ids.push(await store(tx, environment, source, old.get(placeOf(source))));
    return Promise.all(ids.map((id) => tx.loaders.requireById('Rule', id)));
  });
}

export function setRuleRemoved(
  caller: Caller,
  input: { ruleId: string; reason?: string | null },
  removed: boolean,
): Promise<RuleRecord> {
  return transact(caller, async (tx) => {
    const asked = await tx.loaders.require('Rule', input.ruleId);
    const environment = await lockRules(tx, nodeId(asked.environment), 'RULE_REMOVE');
    const rule = await tx.loaders.require('Rule', input.ruleId);
    if (rule.removed === removed)
      throw invalidInput('INVALID', 'ruleId', `The rule is ${removed ? 'removed already' : 'not removed'}.`);
    const bound = await tx.loaders.rules.bound(rule);
    await guardRules(tx, 'RULE_REMOVE', environment.id, [bound]);
    if (!removed) {
      requireReader(tx, environment);
      const inForce = (await tx.loaders.rules.of(environment)).filter((each) => !each.removed);
      checkCount('ruleId', inForce.length + 1);
      const fault = bound instanceof RuleFault ? bound.message : clash(rule, inForce);
      if (fault) throw invalidInput('INVALID', 'ruleId', `${rule.oid} cannot be restored. ${fault}`);
    }
    await markRuleRemoved(tx, rule, removed);
    await dropDisplays(tx, rule.id);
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

/** The rules in force, or those of them that are named. */
export async function selectRules(
  tx: Transaction,
  environment: EnvironmentRecord,
  ids: RuleSelection['ruleIds'],
): Promise<RuleRecord[]> {
  const inForce = (await tx.loaders.rules.of(environment)).filter(({ removed }) => !removed);
  const rules = inForce.filter((rule) => !ids || ids.includes(nodeId(rule)));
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
