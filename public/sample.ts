// Fills the examples' variables with records that the signed-in account can see, so that they run in any study.
import type { GraphQLResponse } from './api.js';

const SAMPLE_QUERY = `query ExampleSample {
  viewer { environments { kind participants(first: 5) { nodes {
    id
    casebook { events { forms { id version items { oid label row dataType value withheld allowedActions } } } }
  } } } }
}`;

// The response to SAMPLE_QUERY. A field that the account may not read is null.
interface SampleData {
  viewer: { environments: Environment[] | null } | null;
}

interface Environment {
  kind: string;
  participants: { nodes: Participant[] } | null;
}

interface Participant {
  id: string;
  casebook: { events: { forms: Form[] | null }[] | null } | null;
}

interface Form {
  id: string;
  version: number;
  items: Item[] | null;
}

interface Item {
  oid: string;
  label: string;
  row: number;
  dataType: string;
  value: string | null;
  withheld: boolean;
  allowedActions: string[];
}

/** An item, with its form, its participant and the kind of its environment. */
interface SampleItem extends Item {
  environmentKind: string;
  participantId: string;
  formId: string;
  version: number;
}

/** The records that the examples read and write. */
export interface Sample {
  participantId: string;
  formId: string;
  itemToSave: SampleItem | undefined;
  itemToQuery: SampleItem | undefined;
}

type ItemPredicate = (item: SampleItem) => boolean;

// The examples show these placeholders when the account has no suitable record.
const PLACEHOLDER_PARTICIPANT_ID = 'the ID of a participant';
const PLACEHOLDER_FORM_ID = 'the ID of a form';
const PLACEHOLDER_ITEM = {
  formId: PLACEHOLDER_FORM_ID,
  version: 0,
  oid: 'the OID of an item',
  row: 1,
  value: null,
};

function flattenItems(environments: Environment[]): SampleItem[] {
  return environments.flatMap(({ kind: environmentKind, participants }) =>
    (participants?.nodes ?? []).flatMap(({ id: participantId, casebook }) =>
      (casebook?.events ?? [])
        .flatMap((event) => event.forms ?? [])
        .flatMap(({ id: formId, version, items }) =>
          (items ?? []).map((item) => ({ ...item, environmentKind, participantId, formId, version })),
        ),
    ),
  );
}

/** Tries the predicates in order and returns the first match. Falls back to the first item. */
const pickItem = (items: SampleItem[], ...predicates: ItemPredicate[]): SampleItem | undefined =>
  predicates.map((predicate) => items.find(predicate)).find(Boolean) ?? items[0];

const allows =
  (action: string): ItemPredicate =>
  (item) =>
    item.allowedActions.includes(action);
const isText: ItemPredicate = (item) => item.dataType === 'TEXT';
const isNote: ItemPredicate = (item) => isText(item) && /note|comment/i.test(item.label);
const isEmptyText: ItemPredicate = (item) => isText(item) && item.value === null;

/**
 * Chooses the records for the examples. `request` sends a query as the signed-in account. The form of the
 * `previous` sample is kept if this account can read it, so that the user can compare roles on the same form.
 */
export async function findSample(
  request: (query: string) => Promise<GraphQLResponse<SampleData>>,
  { demo, previous }: { demo: boolean; previous?: Sample },
): Promise<Sample> {
  const environments = (await request(SAMPLE_QUERY)).data?.viewer?.environments ?? [];
  const items = flattenItems(environments);
  const itemToRead = pickItem(
    items,
    (item) => item.formId === previous?.formId,
    (item) => item.withheld,
    (item) => item.value !== null,
  );
  // Running an example must never change a record of a real trial.
  const writable = items.filter((item) => demo || item.environmentKind === 'TEST');
  const editable = writable.filter(allows('FORM_EDIT'));
  const [participant] = environments.flatMap(({ participants }) => participants?.nodes ?? []);
  return {
    participantId: itemToRead?.participantId ?? participant?.id ?? PLACEHOLDER_PARTICIPANT_ID,
    formId: itemToRead?.formId ?? PLACEHOLDER_FORM_ID,
    itemToSave: pickItem(editable.length > 0 ? editable : writable, isNote, isEmptyText, isText),
    itemToQuery: pickItem(writable, allows('QUERY_WRITE')),
  };
}

/** Only a free-text item is sure to accept a made-up value, so any other item keeps its current one. */
function valueToSave({ dataType, value }: { dataType?: string; value: string | null }): string | null {
  if (dataType !== 'TEXT') return value;
  return value === 'Checked' ? 'Rechecked' : 'Checked';
}

const VARIABLES_BY_OPERATION: Record<string, (sample: Sample) => object> = {
  Participants: () => ({ first: 5, after: null }),
  TwoRoles: ({ participantId, formId }) => ({ participantId, formId }),
  Casebook: ({ participantId }) => ({ participantId }),
  Decision: ({ participantId }) => ({ participantId }),
  SaveForm: ({ itemToSave: item = PLACEHOLDER_ITEM }) => ({
    formId: item.formId,
    version: item.version,
    values: [{ oid: item.oid, row: item.row, value: valueToSave(item) }],
  }),
  RaiseQuery: ({ itemToQuery: { formId, oid, row } = PLACEHOLDER_ITEM }) => ({ formId, oid, row }),
};

/** Returns the variables of an example, looked up by its operation name, or undefined for any other query. */
export function variablesFor(query: string, sample: Sample): object | undefined {
  const name = /^(?:query|mutation) (\w+)/m.exec(query)?.[1] ?? '';
  return Object.hasOwn(VARIABLES_BY_OPERATION, name) ? VARIABLES_BY_OPERATION[name]?.(sample) : undefined;
}
